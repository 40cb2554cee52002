"""The power cords of one machine or feed, switched at rack PDUs."""

import shlex
from dataclasses import dataclass, field

from ...._base.network import is_loopback
from ...._base.threads import in_thread
from ..._core.errors import TargetError
from ..base import Act, Context, Driver, State
from ..note import Note
from .options import Cords, PduOptions
from .snmp import SnmpClient


@dataclass
class _Rack:
    """What the PDU drivers of one study share."""

    agents: dict[str, SnmpClient] = field(default_factory=dict)
    protected: set[str] = field(default_factory=set)
    switched: set[str] = field(default_factory=set)

    def agent(self, cords: Cords) -> SnmpClient:
        secrets = [s and s.get_secret_value() for s in (cords.community, cords.auth_key, cords.privacy_key)]
        login = repr((cords.host, cords.port, cords.version, cords.user, cords.auth, cords.privacy, secrets))
        return self.agents.setdefault(login, SnmpClient(cords))


@dataclass(frozen=True)
class _Outlet:
    """One outlet of a PDU, which can be switched and read."""

    cords: Cords
    agent: SnmpClient
    index: str
    name: str | None

    def command(self, on: bool) -> tuple[str, int]:
        column, value = self.cords.table.switch(on)
        return f"{column}.{self.index}", value

    async def read(self, check_name: bool) -> State:
        table = self.cords.table
        columns = {"status": table.status, "pending": table.pending}
        if check_name and self.name is not None:
            columns["name"] = table.name
        oids = {what: f"{column}.{self.index}" for what, column in columns.items() if column}
        read = dict(zip(oids, await self.agent.get(list(oids.values())), strict=True))
        if "name" in read and str(read["name"]).strip("\0 ") != self.name:
            raise TargetError(f"{self.agent} calls outlet {self.index} {read['name']!r}, not {self.name!r}")
        return table.state(read["status"], read.get("pending"))

    async def switch(self, on: bool) -> None:
        try:
            await self.agent.set(*self.command(on))
        except TargetError:  # some units answer with an error and switch all the same
            if await self.read(check_name=False) not in (State.PENDING, State.UP if on else State.DOWN):
                raise

    def describe(self, on: bool) -> str:
        cords = self.cords
        login = '-c "$COMMUNITY"'
        if cords.version == "3":
            auth = cords.auth.upper().replace("SHA", "SHA-").rstrip("-")
            privacy = cords.privacy.upper().replace("AES", "AES-").rstrip("-")
            login = f'-l authPriv -u {shlex.quote(cords.user or "")} -a {auth} -A "$AUTH_KEY"'
            login += f' -x {privacy} -X "$PRIVACY_KEY"'
        oid, value = self.command(on)
        host = f"udp6:[{cords.host}]" if ":" in cords.host else cords.host
        return f"snmpset -v{cords.version} {login} {host}:{cords.port} {oid} i {value}"


class PduDriver(Driver):
    """Fails a target by switching all its outlets off, and repairs it by switching them on."""

    options_type = PduOptions
    options: PduOptions

    def __init__(self, options: PduOptions, context: Context) -> None:
        super().__init__(options, context)
        rack = context.hosts.shared(_Rack)
        units = [options, *options.also]
        self._outlets = [
            _Outlet(cords, rack.agent(cords), index, cords.names[position] if cords.names else None)
            for cords in units
            for position, index in enumerate(cords.indices)
        ]
        rack.switched.update(self.identities())
        rack.protected.update(cords.identity(outlet) for cords in units for outlet in cords.protected)
        if both := rack.switched & rack.protected:
            raise ValueError(f"{min(both)} is protected by one component and switched by another")
        self.remote = not all(is_loopback(cords.host) for cords in units)
        self.deadline_s = options.timeout
        self.dwell_s = options.dwell
        self._cut = Note(context.workdir / "switched-off")

    def identities(self) -> tuple[str, ...]:
        return tuple(outlet.cords.identity(outlet.index) for outlet in self._outlets)

    def describe(self, act: Act) -> str:
        return "; ".join(outlet.describe(act == "repair") for outlet in self._outlets)

    async def fail(self) -> None:
        for outlet in self._outlets:
            if await outlet.read(check_name=True) is State.UNKNOWN:
                raise TargetError(f"{outlet.agent} does not know the state of outlet {outlet.index}")
        if await self._names_matter():
            await self._cut.write({})
        for outlet in self._outlets:
            await outlet.switch(False)

    async def repair(self) -> None:
        check_names = await self._names_matter()
        errors = []
        for outlet in self._outlets:  # one dead PDU must not keep the other cord off
            try:
                if check_names:
                    await outlet.read(check_name=True)
                await outlet.switch(True)
            except TargetError as error:
                errors.append(str(error))
        if errors:
            raise TargetError("; ".join(errors))

    async def state(self) -> State:
        check_names = await self._names_matter()
        states = {await outlet.read(check_names) for outlet in self._outlets}
        if State.UNKNOWN in states:
            return State.UNKNOWN
        return states.pop() if len(states) == 1 else State.PENDING

    async def close(self) -> None:
        for outlet in self._outlets:
            await outlet.agent.close()

    @property
    def _named(self) -> bool:
        return any(outlet.name is not None for outlet in self._outlets)

    async def _names_matter(self) -> bool:
        """An outlet that this run has switched off is switched on again even if someone has renamed it."""
        return self._named and not await in_thread(self._cut.path.exists)
