"""An instance in a cloud that speaks the EC2 API, such as Eucalyptus."""

import asyncio
import contextlib
import json
import os
import secrets
import shlex
from importlib.util import find_spec
from typing import Annotated, Any, Literal, Self

from pydantic import Field, SecretStr, model_validator

from ...._base.threads import in_thread
from ..._core.errors import TargetError
from ..._core.options import Options, Shell, Timeout
from ..._transports.options import HostName
from ..actions import Actions
from ..base import Act, Context, Driver, State
from .api import Api
from .lineage import Instance, Lineage, living, recipe_of, status

_POLL_S = 1.0


class Ec2Options(Options):
    """An instance behind an EC2 API."""

    endpoint: str = Field(pattern=r"^https?://[^\s@]+$", description="The URL of the cloud's EC2 API.")
    region: str = Field("us-east-1", description="The region that requests are signed for.")
    access_key: SecretStr = Field(min_length=1, description="The access key ID.")
    secret_key: SecretStr = Field(min_length=1, description="The secret access key.")
    instance: str = Field(pattern=r"^i-[0-9A-Za-z]{1,17}$", description="The instance's ID.")
    mode: Literal["stop", "terminate"] = Field(
        "stop",
        description="The fault: stop it, or terminate it FOR GOOD and launch a replacement as the repair.",
    )
    volume: str | None = Field(
        None, pattern=r"^vol-\w+$", description="A volume to attach to each replacement."
    )
    device: str = Field("/dev/sdf", description="The device that the volume becomes.")
    address: str | None = Field(None, description="An elastic IP address to give each replacement.")
    user_data: SecretStr | None = Field(None, description="The user data of each replacement.")
    start: Annotated[str | None, Shell()] = Field(
        None,
        description="A command that ends each repair, tried until it succeeds. It gets $NINELAB_INSTANCE.",
    )
    host: HostName = None
    timeout: Timeout = 600.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.mode == "stop" and (self.volume or self.address or self.user_data):
            raise ValueError("volume, address and user_data are for the replacements of mode: terminate")
        if self.host and not self.start:
            raise ValueError("host says where the start command runs, and there is none")
        return self


class Ec2Driver(Driver):
    """Fails and repairs a cloud instance.

    Before each fault it notes the outage in the run's folder, with the arguments that launch a replacement.
    """

    options_type = Ec2Options
    options: Ec2Options
    remote = True

    def __init__(self, options: Ec2Options, context: Context) -> None:
        super().__init__(options, context)
        if not find_spec("boto3"):
            raise ValueError("the ec2 driver needs its extra: pip install 'ninelab[ec2]'")
        self.deadline_s = options.timeout
        self._replacing = options.mode == "terminate"
        keys = options.access_key.get_secret_value(), options.secret_key.get_secret_value()
        self._api = Api(options.endpoint, options.region, *keys)
        self._lineage = Lineage(self._api, options.instance)
        self._start = Actions(self, context.hosts.transport(options.host), leased=False)
        self._note = context.workdir / "outage.json"

    def identities(self) -> tuple[str, ...]:
        options = self.options
        names = (options.instance, options.volume, options.address)
        return tuple(f"ec2 {options.endpoint.rstrip('/')} {name}" for name in names if name)

    def describe(self, act: Act) -> str:
        options = self.options
        if self._replacing and act == "fail":
            return f"terminate {options.instance}, or its replacement, for good at {options.endpoint}"
        if self._replacing:
            return f"launch a replacement for {options.instance} from {self._note} at {options.endpoint}"
        aws = ["aws", "--endpoint-url", options.endpoint, "--region", options.region, "ec2"]
        verb = "stop" if act == "fail" else "start"
        return shlex.join([*aws, f"{verb}-instances", "--instance-ids", options.instance])

    async def fail(self) -> None:
        await self._api.changes.settle()
        if not (instances := living(await self._members())):
            return
        ids = [instance["InstanceId"] for instance in instances]
        if self._replacing:
            await self._check_replaceable(instances[0])
        await in_thread(
            lambda: self._write_note({"id": secrets.token_hex(4), "recipe": recipe_of(instances[0])})
        )
        if self._replacing:
            await self._api.change("terminate_instances", InstanceIds=ids)
        else:
            await self._api.change("stop_instances", InstanceIds=ids, Force=True)

    async def repair(self) -> None:
        await self._api.changes.settle()
        while not (instance := await self._step_towards_running()):
            await asyncio.sleep(_POLL_S)
        while not await self._equipped(instance, mend=True):
            await asyncio.sleep(_POLL_S)
        if await self._start_is_due():
            await self._run_start(instance)
        with contextlib.suppress(OSError):
            await in_thread(self._note.unlink)

    async def state(self) -> State:
        if self._api.changes.under_way:
            return State.PENDING
        members = await self._members()
        states = [status(member) for member in members if status(member) != "terminated"]
        if states in ([], ["stopped"]):
            return State.DOWN
        if states != ["running"] or await self._start_is_due():
            return State.PENDING
        return State.UP if await self._equipped(living(members)[0], mend=False) else State.PENDING

    async def recall(self) -> None:
        if self.options.start:
            with contextlib.suppress(TargetError):  # its host is the instance, which may well be down
                await self._start.recall()

    async def close(self) -> None:
        await in_thread(self._api.close)

    async def _members(self) -> list[Instance]:
        members = await self._lineage.members(replacements=self._replacing)
        if not members and not (self._replacing and await in_thread(self._note.exists)):
            raise TargetError(f"{self.options.endpoint} has no instance {self.options.instance}")
        return members

    async def _step_towards_running(self) -> Instance | None:
        members = await self._members()
        if not (instances := living(members)):
            if not self._replacing:
                raise TargetError(f"{self.options.instance} has been terminated")
            await self._launch(members)
        elif extra := [instance["InstanceId"] for instance in instances[1:]]:
            await self._api.change("terminate_instances", InstanceIds=extra)  # the cloud ignored a token
        elif status(instances[0]) == "stopped":
            await self._api.change("start_instances", InstanceIds=[instances[0]["InstanceId"]])
        elif status(instances[0]) == "running":
            return instances[0]
        return None

    async def _launch(self, members: list[Instance]) -> None:
        try:
            outage = json.loads(await in_thread(self._note.read_text))
        except (OSError, ValueError):
            raise TargetError(f"{self.options.instance} is gone, and this run did not terminate it") from None
        if self.options.user_data:
            outage["recipe"]["UserData"] = self.options.user_data.get_secret_value()
        await self._lineage.launch(outage["recipe"], outage["id"], members)

    async def _check_replaceable(self, instance: Instance) -> None:
        for device in instance.get("BlockDeviceMappings", []):
            disk = device.get("Ebs", {})
            if disk.get("DeleteOnTermination") and disk.get("VolumeId") == self.options.volume:
                raise TargetError(f"{self.options.volume} would be deleted: turn off its DeleteOnTermination")
        if not (await self._api.read("describe_images", ImageIds=[instance["ImageId"]]))["Images"]:
            raise TargetError(f"the image {instance['ImageId']} is gone, so no replacement could be launched")

    async def _equipped(self, instance: Instance, *, mend: bool) -> bool:
        """Whether it has its volume and address. Neither is ever taken from an instance of someone else's."""
        options, name = self.options, instance["InstanceId"]
        ready = True
        if options.volume:
            volume = (await self._api.read("describe_volumes", VolumeIds=[options.volume]))["Volumes"][0]
            users = {each["InstanceId"]: each["State"] for each in volume.get("Attachments", [])}
            ready = users.get(name) == "attached"
            if not ready and await self._free(options.volume, set(users)) and mend:
                arguments = {"VolumeId": options.volume, "Device": options.device}
                await self._api.change("attach_volume", InstanceId=name, **arguments)
        if options.address:
            address = (await self._api.read("describe_addresses", PublicIps=[options.address]))["Addresses"][
                0
            ]
            if (user := address.get("InstanceId") or address.get("NetworkInterfaceId")) != name:
                ready = False
                free = await self._free(options.address, {user} if user else set())
                if mend and not free:  # a terminated forerunner still holds it
                    association = address.get("AssociationId")
                    arguments = (
                        {"AssociationId": association} if association else {"PublicIp": options.address}
                    )
                    await self._api.change("disassociate_address", **arguments)
                if mend:
                    allocation = address.get("AllocationId")
                    arguments = {"AllocationId": allocation} if allocation else {"PublicIp": options.address}
                    await self._api.change("associate_address", InstanceId=name, **arguments)
        return ready

    async def _free(self, what: str, users: set[str]) -> bool:
        if users and (strangers := users - {member["InstanceId"] for member in await self._members()}):
            raise TargetError(f"{what} is in use by {min(strangers)}")
        return not users

    async def _start_is_due(self) -> bool:
        return bool(self.options.start) and await in_thread(self._note.exists)

    async def _run_start(self, instance: Instance) -> None:
        """The instance runs long before it can be logged in to, so errors count only near the deadline."""
        loop = asyncio.get_running_loop()
        due = loop.time() + self.deadline_s / 2
        script = f"export NINELAB_INSTANCE={shlex.quote(instance['InstanceId'])}\n{self.options.start}"
        while loop.time() < due:
            with contextlib.suppress(TargetError):
                return await self._start.repair(script)
            await asyncio.sleep(_POLL_S)
        return await self._start.repair(script)

    def _write_note(self, outage: dict[str, Any]) -> None:
        try:
            self._note.parent.mkdir(parents=True, exist_ok=True)
            draft = self._note.with_suffix(".new")
            with draft.open("w") as file:
                json.dump(outage, file)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self._note)
        except OSError as error:
            raise TargetError(f"the fault cannot be put on record: {error}") from None
