"""A simulated rack: PDUs that speak SNMP on loopback, whose outlets really stop and start their loads."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, cast

from pyasn1.codec.ber import decoder, encoder
from pyasn1.error import PyAsn1Error
from pydantic import Field, SecretStr
from pysnmp.error import PySnmpError
from pysnmp.proto import api, rfc1902, rfc1905

from ..._core.errors import TargetError
from ..._core.options import Options, Port, Seconds
from ..base import Driver, State
from .profiles import PROFILES, ProfileName

_log = logging.getLogger("ninelab")

Oid = tuple[int, ...]
_NO_SUCH_NAME, _BAD_VALUE, _WRONG_VALUE, _NOT_WRITABLE = 2, 3, 10, 17


class SimulatedPduOptions(Options):
    """A PDU on 127.0.0.1 that speaks SNMP versions 1 and 2c."""

    port: Port = Field(description="Its UDP port.")
    profile: ProfileName = Field(description="The vendor that it imitates.")
    community: SecretStr = Field(description="The community that may read and write.")
    outlets: int = Field(8, ge=1, le=1000, description="How many outlets it has.")
    delay: Annotated[float, Seconds()] = Field(0.0, ge=0, description="How long a command stays pending.")


@dataclass(frozen=True)
class Load:
    """Something plugged in, as (PDU, outlet) pairs. It runs while any of its cords has power."""

    driver: Driver
    cords: Sequence[tuple[str, int]]


class _Pdu(asyncio.DatagramProtocol):
    """The SNMP agent of one simulated PDU, and the state of its outlets."""

    def __init__(self, options: SimulatedPduOptions, changed: Callable[[], None]) -> None:
        self._options = options
        self._profile = PROFILES[options.profile]
        self._changed = changed
        self.on = dict.fromkeys(range(1, options.outlets + 1), True)
        self._pending: dict[int, asyncio.TimerHandle] = {}
        self._readers: dict[Oid, Callable[[], Any]] = {}
        self._commands: dict[Oid, dict[int, tuple[int, bool]]] = {}
        for outlet in self.on:
            self._add(outlet)

    def _add(self, outlet: int) -> None:
        profile = self._profile
        index = (1,) * (profile.parts - 1) if profile.lone_unit is None else (profile.lone_unit,)

        def oid(column: str) -> Oid:
            return (*map(int, column.split(".")), *index, outlet)

        def status() -> int:
            if outlet in self._pending and profile.is_pending:
                return profile.is_pending[0 if self.on[outlet] else 1]
            return profile.is_on if self.on[outlet] else profile.is_off

        for on in (True, False):
            column, value = profile.switch(on)
            self._commands.setdefault(oid(column), {})[value] = (outlet, on)
            self._readers[oid(column)] = lambda: rfc1902.Integer(profile.switch(self.on[outlet])[1])
        self._readers[oid(profile.status)] = lambda: rfc1902.Integer(status())
        if profile.pending:
            self._readers[oid(profile.pending)] = lambda: rfc1902.Integer(1 if outlet in self._pending else 2)
        if profile.name:
            self._readers[oid(profile.name)] = lambda: rfc1902.OctetString(f"Outlet {outlet}")

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._socket = cast(asyncio.DatagramTransport, transport)

    def datagram_received(self, data: bytes, address: Any) -> None:
        with contextlib.suppress(PyAsn1Error, PySnmpError, KeyError):  # like a real agent, ignore nonsense
            version = int(api.decodeMessageVersion(data))
            snmp = api.PROTOCOL_MODULES[version]
            message, _ = decoder.decode(data, asn1Spec=snmp.Message())
            community = bytes(snmp.apiMessage.get_community(message))
            if community == self._options.community.get_secret_value().encode():
                reply = snmp.apiMessage.get_response(message)
                self._answer(
                    snmp, version == 0, snmp.apiMessage.get_pdu(message), snmp.apiMessage.get_pdu(reply)
                )
                self._socket.sendto(encoder.encode(reply), address)

    def _answer(self, snmp: Any, v1: bool, request: Any, reply: Any) -> None:
        asked = snmp.apiPDU.get_varbinds(request)
        setting = request.isSameTypeWith(snmp.SetRequestPDU())
        exact = setting or request.isSameTypeWith(snmp.GetRequestPDU())
        answers, switches = [], []
        for position, (name, value) in enumerate(asked, 1):
            oid, error = tuple(name), 0
            if not exact:
                oid = min((known for known in self._readers if known > oid), default=())
            if setting and oid not in self._commands:
                error = _NO_SUCH_NAME if v1 else _NOT_WRITABLE
            elif setting and (
                value.tagSet != rfc1902.Integer.tagSet or int(value) not in self._commands[oid]
            ):
                error = _BAD_VALUE if v1 else _WRONG_VALUE
            elif setting:
                switches.append(self._commands[oid][int(value)])
                answers.append((name, value))
            elif oid in self._readers:
                answers.append((oid, self._readers[oid]()))
            elif v1:
                error = _NO_SUCH_NAME
            else:
                answers.append((name, rfc1905.noSuchObject if exact else rfc1905.endOfMibView))
            if error:
                snmp.apiPDU.set_error_status(reply, error)
                snmp.apiPDU.set_error_index(reply, position)
                answers, switches = asked, []
                break
        snmp.apiPDU.set_varbinds(reply, answers)
        for outlet, on in switches:
            if earlier := self._pending.pop(outlet, None):
                earlier.cancel()
            if on != self.on[outlet]:
                later = asyncio.get_running_loop().call_later
                self._pending[outlet] = later(self._options.delay, self._switch, outlet, on)

    def _switch(self, outlet: int, on: bool) -> None:
        del self._pending[outlet]
        self.on[outlet] = on
        self._changed()


async def _follow(load: Load, pdus: Mapping[str, _Pdu], changed: asyncio.Event) -> None:
    running: bool | None = True
    while await changed.wait():
        changed.clear()
        powered = any(pdus[pdu].on[outlet] for pdu, outlet in load.cords)
        if powered != running:
            try:
                async with asyncio.timeout(load.driver.deadline_s):
                    await (load.driver.repair() if powered else load.driver.fail())
                running = powered
            except (TargetError, TimeoutError) as error:
                _log.warning(
                    "%s did not follow its power: %s", load.driver.context.name, str(error) or "late"
                )
                running = None
                asyncio.get_running_loop().call_later(1, changed.set)


async def _unplug(driver: Driver) -> None:
    """Leave a load as it was found: a machine running, and a program of the rack's own gone."""
    try:
        async with asyncio.timeout(driver.deadline_s):
            try:
                if type(driver).set_up is Driver.set_up and await driver.state() is not State.UP:
                    await driver.repair()
            finally:
                await driver.tear_down()
                await driver.close()
    except TimeoutError:
        raise TargetError(
            f"{driver.context.name} could not be restored: {driver.describe('repair')}"
        ) from None


@contextlib.asynccontextmanager
async def simulated_rack(
    options: Mapping[str, SimulatedPduOptions], loads: Sequence[Load]
) -> AsyncIterator[None]:
    """Run the PDUs, all outlets on, and their loads. Raises TargetError if one of them cannot start."""
    events = [asyncio.Event() for _ in loads]

    def changed() -> None:
        for event in events:
            event.set()

    pdus = {name: _Pdu(unit, changed) for name, unit in options.items()}
    async with contextlib.AsyncExitStack() as stack:
        for name, unit in options.items():
            try:
                socket, _ = await asyncio.get_running_loop().create_datagram_endpoint(
                    partial(pdus.__getitem__, name), local_addr=("127.0.0.1", unit.port)
                )
            except OSError as error:
                raise TargetError(f"PDU {name} cannot listen on port {unit.port}: {error.strerror}") from None
            stack.callback(socket.close)
        for load, event in zip(loads, events, strict=True):
            stack.push_async_callback(_unplug, load.driver)
            try:
                await asyncio.wait_for(load.driver.set_up(), load.driver.deadline_s)
            except (TargetError, TimeoutError) as error:
                raise TargetError(
                    f"{load.driver.context.name} did not start: {str(error) or 'late'}"
                ) from None
            follower = asyncio.create_task(_follow(load, pdus, event))
            stack.push_async_callback(asyncio.wait, [follower])
            stack.callback(follower.cancel)
        yield
