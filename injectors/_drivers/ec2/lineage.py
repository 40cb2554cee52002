"""An instance and the replacements launched for it.

Each replacement carries the named instance's ID in its client token, which the cloud records in the very
request that launches it. So however the controller dies, a later one finds every replacement.
"""

import contextlib
from typing import Any

from .api import Api, NotFound

Instance = dict[str, Any]


def status(instance: Instance) -> str:
    return str(instance["State"]["Name"])


def living(instances: list[Instance]) -> list[Instance]:
    return [instance for instance in instances if status(instance) not in ("shutting-down", "terminated")]


def recipe_of(instance: Instance) -> dict[str, Any]:
    """The arguments that launch another like it."""
    recipe = {
        key: instance[key] for key in ("ImageId", "InstanceType", "KeyName", "SubnetId") if instance.get(key)
    }
    if groups := [group["GroupId"] for group in instance.get("SecurityGroups", [])]:
        recipe["SecurityGroupIds"] = groups
    if zone := instance.get("Placement", {}).get("AvailabilityZone"):
        recipe["Placement"] = {"AvailabilityZone": zone}
    if profile := instance.get("IamInstanceProfile"):
        recipe["IamInstanceProfile"] = {"Arn": profile["Arn"]}
    return recipe


class Lineage:
    """Lists and launches the replacements of one named instance."""

    def __init__(self, api: Api, named: str) -> None:
        self._api = api
        self._named = named
        self._prefix = f"ninelab-{named}-"

    async def members(self, *, replacements: bool) -> list[Instance]:
        """All that the cloud still lists, oldest first. It forgets a terminated one within an hour or so."""
        if not replacements:
            with contextlib.suppress(NotFound):
                return await self._describe(InstanceIds=[self._named])
            return []
        ours = [
            instance
            for instance in await self._describe()  # not every cloud can filter by client token
            if instance["InstanceId"] == self._named
            or instance.get("ClientToken", "").startswith(self._prefix)
        ]
        return sorted(ours, key=lambda instance: (instance["LaunchTime"], instance["InstanceId"]))

    async def launch(self, recipe: dict[str, Any], outage: str, members: list[Instance]) -> None:
        """Asked again in the same outage, a cloud launches no second one, unless the first has died."""
        token = f"{self._prefix}{outage}-"
        died = sum(member.get("ClientToken", "").startswith(token) for member in members)
        await self._api.change(
            "run_instances", MinCount=1, MaxCount=1, ClientToken=f"{token}{died}", **recipe
        )

    async def _describe(self, **arguments: Any) -> list[Instance]:
        answer = await self._api.read("describe_instances", **arguments)
        return [instance for reservation in answer["Reservations"] for instance in reservation["Instances"]]
