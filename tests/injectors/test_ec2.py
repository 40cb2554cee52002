"""Against moto's server on loopback."""

import json
import re

import pytest

from cloud_front import fronting
from ninelab.harness import check_live, load_study
from ninelab.injectors import State, TargetError, driver_type
from support import free_port


@pytest.fixture(autouse=True)
def _quick_polling(monkeypatch):
    monkeypatch.setattr(driver_type("ec2"), "poll_s", 0.05)


@pytest.fixture
def front(cloud):
    with fronting(cloud) as front:
        yield front


def _without_vpc(request, answer):
    return re.sub(r"<(subnetId|vpcId)>.*?</\1>", "", answer)


def _volume(cloud, instance):
    volume = cloud.ec2.create_volume(Size=1, AvailabilityZone="us-east-1a")["VolumeId"]
    cloud.ec2.attach_volume(VolumeId=volume, InstanceId=instance, Device="/dev/sdf")
    return volume


def test_each_replacement_gets_the_volume_the_address_and_the_start_command(cloud, controllers, tmp_path):
    bystander, instance = cloud.launch(), cloud.launch(InstanceType="t2.small")
    others = set(cloud.instances("running")) - {instance}
    volume, address = _volume(cloud, instance), cloud.ec2.allocate_address()["PublicIp"]
    cloud.ec2.associate_address(InstanceId=instance, PublicIp=address)
    controller = controllers()
    start = "test -e tried || { touch tried; exit 1; }; echo $NINELAB_INSTANCE >>started"
    options = {
        "instance": instance,
        "mode": "terminate",
        "volume": volume,
        "address": address,
        "start": start,
    }
    driver = controller.driver("ec2", **cloud.login, **options)
    assert controller.do(driver.state()) is State.UP
    seen = []
    for _ in range(2):
        controller.do(driver.fail())
        assert set(cloud.instances("running")) == others
        controller.do(driver.repair())
        running = cloud.instances("running")
        (new,) = set(running) - others
        assert running[new]["InstanceType"] == "t2.small"
        assert (
            cloud.ec2.describe_volumes(VolumeIds=[volume])["Volumes"][0]["Attachments"][0]["InstanceId"]
            == new
        )
        assert cloud.ec2.describe_addresses(PublicIps=[address])["Addresses"][0]["InstanceId"] == new
        assert controller.do(driver.state()) is State.UP
        seen.append(new)
    assert (tmp_path / "started").read_text().split() == seen
    assert bystander in running and len({instance, *seen}) == 3


@pytest.mark.parametrize("launches", [1, 2])
def test_a_crash_just_after_launching_leaks_nothing(cloud, controllers, launches, monkeypatch):
    from ninelab.injectors._drivers.ec2.lineage import Lineage

    others = set(cloud.instances("running"))
    options = {**cloud.login, "instance": cloud.launch(), "mode": "terminate"}
    run, guardian = controllers(), controllers()
    driver = run.driver("ec2", **options)
    run.do(driver.fail())

    async def launch_and_crash(*arguments, launch=Lineage.launch):
        for _ in range(launches):  # unlike a real cloud, moto launches again for the same token
            await launch(*arguments)
        raise InterruptedError

    with monkeypatch.context() as patch, pytest.raises(InterruptedError):
        patch.setattr(Lineage, "launch", launch_and_crash)
        run.do(driver.repair())
    heir = guardian.driver("ec2", **options)
    assert guardian.do(heir.state()) is (State.UP if launches == 1 else State.PENDING)
    guardian.do(heir.repair())
    assert len(set(cloud.instances("running")) - others) == 1
    assert others <= set(cloud.instances("running"))


@pytest.mark.parametrize("wildcards", [True, False])
def test_throttling_costs_a_pause_and_the_account_is_not_listed_whole(cloud, front, controllers, wildcards):
    others, controller = set(cloud.instances("running")), controllers()
    driver = controller.driver("ec2", **front.login, instance=cloud.launch(), mode="terminate")
    throttled = {"DescribeInstances", "TerminateInstances", "RunInstances"}

    def throttle_once(request):
        if request["Action"] in throttled:
            throttled.remove(request["Action"])
            return "RequestLimitExceeded"
        return None

    front.refuse, front.wildcards = throttle_once, wildcards
    controller.do(driver.fail())
    front.requests.clear()
    controller.do(driver.repair())
    assert not throttled and len(set(cloud.instances("running")) - others) == 1
    assert any(each.keys() == {"Action", "Version"} for each in front.requests) != wildcards


def test_nothing_is_terminated_until_a_launch_has_worked(cloud, front, controllers):
    others, controller = set(cloud.instances("running")), controllers()
    cloud.ec2.create_security_group(GroupName="classic", Description="outside a VPC")
    instance = cloud.launch(SecurityGroups=["classic"])
    driver = controller.driver("ec2", **front.login, instance=instance, mode="terminate")
    front.edit = _without_vpc
    front.refuse = lambda request: request["Action"] == "RunInstances" and "Unsupported"
    for call in (driver.prove_repair, driver.fail):
        with pytest.raises(TargetError, match="nothing is terminated"):
            controller.do(call())
    front.refuse = lambda request: (
        "SecurityGroupId.1" in request and "InvalidParameterCombination"
    )  # OpenStack
    controller.do(driver.prove_repair())
    assert set(cloud.instances("running")) - others == {instance}
    controller.do(driver.fail())
    controller.do(driver.repair())
    (new,) = (each for name, each in cloud.instances("running").items() if name not in others)
    assert new["InstanceId"] != instance and new["SecurityGroups"][0]["GroupName"] == "classic"


def test_a_trial_instance_that_a_crash_left_is_removed(cloud, front, controllers):
    others, instance = set(cloud.instances("running")), cloud.launch()
    run, guardian = controllers(), controllers()
    front.refuse = lambda request: request["Action"] == "TerminateInstances" and "Interrupted"
    with pytest.raises(TargetError):
        run.do(run.driver("ec2", **front.login, instance=instance, mode="terminate").prove_repair())
    heir = guardian.driver("ec2", **cloud.login, instance=instance, mode="terminate")
    assert guardian.do(heir.state()) is State.PENDING
    guardian.do(heir.repair())
    assert set(cloud.instances("running")) - others == {instance}


def test_a_replacement_keeps_the_root_disks_size_the_volumes_and_the_address(cloud, controllers):
    others, controller = set(cloud.instances("running")), controllers()
    root = {"DeviceName": "/dev/sda1", "Ebs": {"VolumeSize": 77, "DeleteOnTermination": True}}
    instance = cloud.launch(BlockDeviceMappings=[root])
    volume, address = _volume(cloud, instance), cloud.ec2.allocate_address()["PublicIp"]
    cloud.ec2.associate_address(InstanceId=instance, PublicIp=address)
    driver = controller.driver("ec2", **cloud.login, instance=instance, mode="terminate")
    controller.do(driver.fail())
    controller.do(driver.repair())
    (new,) = (each for name, each in cloud.instances("running").items() if name not in others)
    disks = {disk["DeviceName"]: disk["Ebs"]["VolumeId"] for disk in new["BlockDeviceMappings"]}
    assert cloud.ec2.describe_volumes(VolumeIds=[disks["/dev/sda1"]])["Volumes"][0]["Size"] == 77
    assert disks["/dev/sdf"] == volume
    assert (
        cloud.ec2.describe_addresses(PublicIps=[address])["Addresses"][0]["InstanceId"] == new["InstanceId"]
    )

    doomed = cloud.launch(BlockDeviceMappings=[root, root | {"DeviceName": "/dev/sdg"}])
    with pytest.raises(TargetError, match="would be deleted"):
        controller.do(
            controller.driver("ec2", "doomed", **cloud.login, instance=doomed, mode="terminate").fail()
        )


def test_an_address_that_a_stop_detaches_comes_back(cloud, front, controllers):
    instance, address = cloud.launch(), cloud.ec2.allocate_address()["PublicIp"]
    cloud.ec2.associate_address(InstanceId=instance, PublicIp=address)
    run, guardian = controllers(), controllers()
    front.edit = _without_vpc
    driver = run.driver("ec2", **front.login, instance=instance)
    run.do(driver.fail())
    cloud.ec2.disassociate_address(PublicIp=address)  # as Eucalyptus does outside a VPC
    run.do(driver.fail())
    cloud.ec2.start_instances(InstanceIds=[instance])
    heir = guardian.driver("ec2", **front.login, instance=instance)
    assert guardian.do(heir.state()) is State.PENDING
    guardian.do(heir.repair())
    assert cloud.ec2.describe_addresses(PublicIps=[address])["Addresses"][0]["InstanceId"] == instance


def test_a_live_check_says_that_an_instance_store_cannot_be_stopped(cloud, front, tmp_path):
    front.edit = lambda request, answer: answer.replace("Type>ebs<", "Type>instance-store<")
    component = {"mttf": 1, "mttr": 1, "inject": {"ec2": {**front.login, "instance": cloud.launch()}}}
    (tmp_path / "study.json").write_text(json.dumps({"components": {"vm": component}, "model": "vm"}))
    (reading,) = check_live(load_study(tmp_path / "study.json"))
    assert reading.result == "failed" and "cannot be stopped" in reading.detail


def test_a_volume_is_neither_taken_from_a_stranger_nor_deleted(cloud, controllers):
    controller, instance, stranger = controllers(), cloud.launch(), cloud.launch()
    options = {**cloud.login, "instance": instance, "mode": "terminate"}
    with pytest.raises(TargetError, match=f"in use by {stranger}"):
        controller.do(controller.driver("ec2", **options, volume=_volume(cloud, stranger)).state())
    root = cloud.instances("running")[instance]["BlockDeviceMappings"][0]["Ebs"]["VolumeId"]
    with pytest.raises(TargetError, match="would be deleted"):
        controller.do(controller.driver("ec2", **options, volume=root).fail())
    assert instance in cloud.instances("running")


def test_nothing_is_launched_for_an_instance_that_this_run_did_not_terminate(cloud, controllers):
    controller, instance = controllers(), cloud.launch()
    cloud.ec2.terminate_instances(InstanceIds=[instance])
    for mode, cause in {"stop": "has been terminated", "terminate": "did not terminate it"}.items():
        with pytest.raises(TargetError, match=cause):
            controller.do(controller.driver("ec2", **cloud.login, instance=instance, mode=mode).repair())


def test_an_unknown_instance_or_a_dead_endpoint_is_not_down(cloud, controllers):
    controller = controllers()
    dead = cloud.login | {"endpoint": f"http://127.0.0.1:{free_port()}"}
    for login, cause in [(cloud.login, "has no instance"), (dead, "Could not connect")]:
        with pytest.raises(TargetError, match=cause):
            controller.do(controller.driver("ec2", **login, instance="i-00000000").state())


@pytest.mark.parametrize("missing", ["endpoint", "access_key", "secret_key"])
def test_neither_the_endpoint_nor_the_keys_have_a_default(missing):
    options = {"endpoint": "https://cloud.example", "access_key": "a", "secret_key": "b", "instance": "i-1"}
    del options[missing]
    with pytest.raises(ValueError, match=missing):
        driver_type("ec2").options_type(**options)
