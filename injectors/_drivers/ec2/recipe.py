"""What a replacement needs to be like the instance that it replaces, and what cannot be kept."""

from typing import Any

from ..._core.errors import TargetError
from .api import Api
from .lineage import Instance

_PROVISIONED = {"io1": ("Iops",), "io2": ("Iops",), "gp3": ("Iops", "Throughput")}
"""Every volume reports its Iops, but only these types may be asked for them."""


def other_volumes(instance: Instance) -> dict[str, str]:
    """The device of each volume but the root disk."""
    return {
        disk["Ebs"]["VolumeId"]: disk["DeviceName"]
        for disk in _disks(instance)
        if disk["DeviceName"] != instance.get("RootDeviceName")
    }


def refuse_losses(instance: Instance, named_volume: str | None) -> None:
    """Raise TargetError if terminating would destroy more than the instance and its root disk."""
    for disk in _disks(instance):
        volume = disk["Ebs"]["VolumeId"]
        if disk["Ebs"].get("DeleteOnTermination") and volume in (named_volume, *other_volumes(instance)):
            raise TargetError(f"{volume} would be deleted: turn off its DeleteOnTermination")
    if len(instance.get("NetworkInterfaces", [])) > 1:
        raise TargetError("a replacement would have only the first of its network interfaces")


async def recipe_of(api: Api, instance: Instance) -> dict[str, Any]:
    """The arguments that launch another like it."""
    images = (await api.read("describe_images", ImageIds=[instance["ImageId"]]))["Images"]
    if not images:
        raise TargetError(f"the image {instance['ImageId']} is gone, so no replacement could be launched")
    keys = ("ImageId", "InstanceType", "KeyName", "SubnetId", "EbsOptimized")
    recipe = {key: instance[key] for key in keys if instance.get(key)}
    if (groups := instance.get("SecurityGroups")) and "SubnetId" in recipe:
        recipe["SecurityGroupIds"] = [group["GroupId"] for group in groups]
    elif groups:  # outside a VPC, OpenStack takes only names
        recipe["SecurityGroups"] = [group["GroupName"] for group in groups]
    if zone := instance.get("Placement", {}).get("AvailabilityZone"):
        recipe["Placement"] = {"AvailabilityZone": zone}
    if profile := instance.get("IamInstanceProfile"):
        recipe["IamInstanceProfile"] = {"Arn": profile["Arn"]}
    kept = other_volumes(instance)
    disks = [await _root_disk(api, disk) for disk in _disks(instance) if disk["Ebs"]["VolumeId"] not in kept]
    disks += [  # the image would put a new volume where a kept one belongs
        {"DeviceName": disk["DeviceName"], "NoDevice": ""}
        for disk in images[0].get("BlockDeviceMappings", [])
        if disk["DeviceName"] in kept.values()
    ]
    return recipe | ({"BlockDeviceMappings": disks} if disks else {})


def _disks(instance: Instance) -> list[dict[str, Any]]:
    return [disk for disk in instance.get("BlockDeviceMappings", []) if "VolumeId" in disk.get("Ebs", {})]


async def _root_disk(api: Api, disk: dict[str, Any]) -> dict[str, Any]:
    """It goes with its instance, or each fault would leave a volume behind."""
    volume = (await api.read("describe_volumes", VolumeIds=[disk["Ebs"]["VolumeId"]]))["Volumes"][0]
    keys = ("VolumeType", "Encrypted", "KmsKeyId", *_PROVISIONED.get(volume.get("VolumeType"), ()))
    like = {key: volume[key] for key in keys if volume.get(key)}
    return {
        "DeviceName": disk["DeviceName"],
        "Ebs": {"VolumeSize": volume["Size"], "DeleteOnTermination": True, **like},
    }
