"""An instance and the replacements launched for it.

Each replacement carries the named instance's ID in its client token, which the cloud records in the very
request that launches it. So however the controller dies, a later one finds every replacement.
"""

import contextlib
from typing import Any

from .api import Api, NotFound, Rejected

Instance = dict[str, Any]


def status(instance: Instance) -> str:
    return str(instance["State"]["Name"])


def living(instances: list[Instance]) -> list[Instance]:
    return [instance for instance in instances if status(instance) not in ("shutting-down", "terminated")]


class Lineage:
    """Lists and launches the replacements of one named instance."""

    def __init__(self, api: Api, named: str) -> None:
        self._api = api
        self._named = named
        self._prefix = f"ninelab-{named}-"
        self._filter_works: bool | None = None

    async def members(self, *, replacements: bool) -> list[Instance]:
        """All that the cloud still lists, oldest first. It forgets a terminated one within an hour or so."""
        named = []
        with contextlib.suppress(NotFound):
            named = await self._describe(InstanceIds=[self._named])
        others = await self._replacements() if replacements else []
        return named + sorted(others, key=lambda instance: (instance["LaunchTime"], instance["InstanceId"]))

    async def _replacements(self) -> list[Instance]:
        """A cloud may refuse the filter or take ``*`` literally, so it is trusted once it has found one."""

        async def ours(**arguments: Any) -> list[Instance]:
            listed = await self._describe(**arguments)
            return [each for each in listed if each.get("ClientToken", "").startswith(self._prefix)]

        async def filtered() -> list[Instance]:
            return await ours(Filters=[{"Name": "client-token", "Values": [f"{self._prefix}*"]}])

        if self._filter_works:
            return await filtered()
        found = await ours()
        if found and self._filter_works is None:
            self._filter_works = False
            with contextlib.suppress(Rejected):
                self._filter_works = bool(await filtered())
        return found

    async def launch(self, recipe: dict[str, Any], outage: str, members: list[Instance]) -> str:
        """Asked again in the same outage, a cloud launches no second one, unless the first has died."""
        token = f"{self._prefix}{outage}-"
        died = sum(member.get("ClientToken", "").startswith(token) for member in members)
        launched = await self._api.change(
            "run_instances", MinCount=1, MaxCount=1, ClientToken=f"{token}{died}", **recipe
        )
        return str(launched["Instances"][0]["InstanceId"])

    async def _describe(self, **arguments: Any) -> list[Instance]:
        answer = await self._api.read("describe_instances", **arguments)
        return [instance for reservation in answer["Reservations"] for instance in reservation["Instances"]]
