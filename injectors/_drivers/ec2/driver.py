"""An instance in a cloud that speaks the EC2 API, such as Eucalyptus."""

import asyncio
import contextlib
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
from ..note import Note
from .api import Api
from .attachments import Attachments
from .lineage import Instance, Lineage, living, status
from .recipe import other_volumes, recipe_of, refuse_losses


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
    trial: bool = Field(True, description="Launch one replacement on trial before anything is terminated.")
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

    Before each fault it notes the outage in the run's folder, with the arguments that launch a replacement,
    and the volumes and addresses that must be attached afterwards.
    """

    options_type = Ec2Options
    options: Ec2Options
    remote = True
    poll_s = 1.0  # clouds throttle an account that asks more often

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
        self._attachments = Attachments(self._api, self._member_ids)
        self._note = Note(context.workdir / "outage.json")
        self._proven = Note(context.workdir / "launch-proven.json")

    def identities(self) -> tuple[str, ...]:
        options = self.options
        names = (options.instance, options.volume, options.address)
        return tuple(f"ec2 {options.endpoint.rstrip('/')} {name}" for name in names if name)

    def describe(self, act: Act) -> str:
        options = self.options
        if self._replacing and act == "fail":
            return f"terminate {options.instance}, or its replacement, for good at {options.endpoint}"
        if self._replacing:
            return f"launch a replacement for {options.instance} from {self._note.path} at {options.endpoint}"
        aws = ["aws", "--endpoint-url", options.endpoint, "--region", options.region, "ec2"]
        verb = "stop" if act == "fail" else "start"
        return shlex.join([*aws, f"{verb}-instances", "--instance-ids", options.instance])

    async def check_ready(self) -> None:
        for instance in living(await self._members())[:1]:
            await self._outage(instance)

    async def prove_repair(self) -> None:
        for instance in living(await self._members())[:1]:
            await self._prove((await self._outage(instance))["recipe"])

    async def fail(self) -> None:
        await self._api.changes.settle()
        if not (instances := living(await self._members())):
            return
        ids = [instance["InstanceId"] for instance in instances]
        outage = await self._outage(instances[0])
        await self._prove(outage["recipe"])
        await self._note.write(outage)
        if self._replacing:
            await self._api.change("terminate_instances", InstanceIds=ids)
        else:
            await self._api.change("stop_instances", InstanceIds=ids, Force=True)

    async def repair(self) -> None:
        await self._api.changes.settle()
        while not (instance := await self._step_towards_running()):
            await asyncio.sleep(self.poll_s)
        while not await self._equipped(instance, mend=True):
            await asyncio.sleep(self.poll_s)
        if await self._start_is_due():
            await self._run_start(instance)
        await self._note.remove()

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
        if not members and not (self._replacing and await self._note.read()):
            raise TargetError(f"{self.options.endpoint} has no instance {self.options.instance}")
        return members

    async def _member_ids(self) -> set[str]:
        return {member["InstanceId"] for member in await self._members()}

    async def _outage(self, instance: Instance) -> dict[str, Any]:
        """The note for a fault. Raises TargetError if the fault could not be undone."""
        earlier = await self._note.read() or {}  # a fault that is sent again finds things detached already
        detaches = self._replacing or not instance.get("VpcId")  # in a VPC a stop keeps the address
        addresses = await self._attachments.addresses_of(instance["InstanceId"]) if detaches else []
        recipe, volumes = None, {}
        if self._replacing:
            refuse_losses(instance, self.options.volume)
            if len(addresses) > 1:
                raise TargetError("a replacement would have only one of its elastic addresses")
            recipe, volumes = await recipe_of(self._api, instance), other_volumes(instance)
        elif instance.get("RootDeviceType") == "instance-store":
            raise TargetError("an instance-store instance cannot be stopped: see mode: terminate")
        return {
            "id": secrets.token_hex(4),
            "recipe": recipe,
            "volumes": earlier.get("volumes", {}) | volumes,
            "addresses": addresses or earlier.get("addresses", []),
        }

    async def _prove(self, recipe: dict[str, Any] | None) -> None:
        """Launch one replacement beside the instance, and terminate it. Not every cloud has a dry run."""
        if not (recipe and self.options.trial) or await self._proven.read():
            return
        try:
            trial = await self._lineage.launch(recipe, secrets.token_hex(4), [])
        except TargetError as error:
            raise TargetError(f"no replacement can be launched, so nothing is terminated: {error}") from None
        if (state := await self._leaves(trial, "pending")) != "terminated":
            await self._api.change("terminate_instances", InstanceIds=[trial])
            await self._leaves(trial, state, "shutting-down")
        if state != "running":
            raise TargetError(f"a trial replacement, {trial}, became {state}, so nothing is terminated")
        await self._proven.write(recipe)

    async def _leaves(self, name: str, *states: str) -> str:
        """Wait until an instance is in none of these states. One that is not listed is pending, or gone."""
        while True:
            listed = [status(member) for member in await self._members() if member["InstanceId"] == name]
            if (state := listed[0] if listed else "pending") not in states:
                return state
            await asyncio.sleep(self.poll_s)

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
        if not (outage := await self._note.read()):
            raise TargetError(f"{self.options.instance} is gone, and this run did not terminate it")
        if self.options.user_data:
            outage["recipe"]["UserData"] = self.options.user_data.get_secret_value()
        await self._lineage.launch(outage["recipe"], outage["id"], members)

    async def _equipped(self, instance: Instance, *, mend: bool) -> bool:
        """Whether it has its volumes and addresses. None is ever taken from an instance of someone else's."""
        options, name, outage = self.options, instance["InstanceId"], await self._note.read() or {}
        volumes = outage.get("volumes", {})
        if options.volume and (options.volume not in volumes or "device" in options.model_fields_set):
            volumes[options.volume] = options.device
        addresses = [options.address] if options.address else outage.get("addresses", [])
        attached = [await self._attachments.has_volume(name, *each, mend=mend) for each in volumes.items()]
        attached += [await self._attachments.has_address(name, address, mend=mend) for address in addresses]
        return all(attached)

    async def _start_is_due(self) -> bool:
        return bool(self.options.start) and await self._note.read() is not None

    async def _run_start(self, instance: Instance) -> None:
        """The instance runs long before it can be logged in to, so errors count only near the deadline."""
        loop = asyncio.get_running_loop()
        due = loop.time() + self.deadline_s / 2
        script = f"export NINELAB_INSTANCE={shlex.quote(instance['InstanceId'])}\n{self.options.start}"
        while loop.time() < due:
            with contextlib.suppress(TargetError):
                return await self._start.repair(script)
            await asyncio.sleep(self.poll_s)
        return await self._start.repair(script)
