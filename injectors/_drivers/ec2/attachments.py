"""An instance's volumes and elastic addresses, which a fault may detach."""

import re
from collections.abc import Awaitable, Callable
from typing import Any

from ..._core.errors import TargetError
from .api import Api


class Attachments:
    """Checks and restores them. ``ours`` gives the instances from which they may be taken."""

    def __init__(self, api: Api, ours: Callable[[], Awaitable[set[str]]]) -> None:
        self._api = api
        self._ours = ours

    async def addresses_of(self, instance: str) -> list[str]:
        found = await self._api.read(
            "describe_addresses", Filters=[{"Name": "instance-id", "Values": [instance]}]
        )
        return [address["PublicIp"] for address in found["Addresses"] if _user(address) == instance]

    async def has_volume(self, instance: str, volume: str, device: str, *, mend: bool) -> bool:
        found = (await self._api.read("describe_volumes", VolumeIds=[volume]))["Volumes"][0]
        users = {each["InstanceId"]: each["State"] for each in found.get("Attachments", [])}
        if users.get(instance) == "attached":
            return True
        await self._refuse_strangers(volume, set(users))
        if mend and not users:
            await self._api.change("attach_volume", InstanceId=instance, VolumeId=volume, Device=device)
        return False

    async def has_address(self, instance: str, address: str, *, mend: bool) -> bool:
        found = (await self._api.read("describe_addresses", PublicIps=[address]))["Addresses"][0]
        if (user := _user(found)) == instance:
            return True
        await self._refuse_strangers(address, {user} if user else set())

        def named_by(key: str) -> dict[str, str]:
            return {key: found[key]} if found.get(key) else {"PublicIp": address}

        if mend and user:  # a terminated forerunner still holds it
            await self._api.change("disassociate_address", **named_by("AssociationId"))
        if mend:
            await self._api.change("associate_address", InstanceId=instance, **named_by("AllocationId"))
        return False

    async def _refuse_strangers(self, what: str, users: set[str]) -> None:
        if users and (strangers := users - await self._ours()):
            raise TargetError(f"{what} is in use by {min(strangers)}")


def _user(address: dict[str, Any]) -> str | None:
    """The instance or interface that has an address, whatever else a cloud writes in that field."""
    found = re.match(r"(i|eni)-\w+", address.get("InstanceId") or address.get("NetworkInterfaceId") or "")
    return found[0] if found else None
