"""SNMP requests. They run in one thread with a loop of its own, since pysnmp computes for up to 200 ms."""

import asyncio
import threading
from collections.abc import Coroutine, Sequence
from functools import cache
from typing import Any, TypeVar

from ..._core.errors import TargetError
from .options import Cords

T = TypeVar("T")

_GET_WAITS_S = (1.0, 2.0)
"""How long each try of a read waits. A judgement: a second try survives a lost datagram, and longer waits
would delay the news that a PDU is gone."""
_SET_WAIT_S = 3.0
"""A switch is sent once, and gets as long as both tries of a read. The harness reads back and retries."""

_AUTH = {
    "md5": "USM_AUTH_HMAC96_MD5",
    "sha": "USM_AUTH_HMAC96_SHA",
    "sha224": "USM_AUTH_HMAC128_SHA224",
    "sha256": "USM_AUTH_HMAC192_SHA256",
    "sha384": "USM_AUTH_HMAC256_SHA384",
    "sha512": "USM_AUTH_HMAC384_SHA512",
}
_PRIVACY = {
    "des": "USM_PRIV_CBC56_DES",
    "aes": "USM_PRIV_CFB128_AES",
    "aes192": "USM_PRIV_CFB192_AES_BLUMENTHAL",
    "aes256": "USM_PRIV_CFB256_AES_BLUMENTHAL",
}


@cache
def _snmp_loop() -> asyncio.AbstractEventLoop:
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, daemon=True, name="snmp").start()
    return loop


async def _in_snmp_loop(work: Coroutine[Any, Any, T]) -> T:
    return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(work, _snmp_loop()))


class SnmpClient:
    """Sends one request at a time to one PDU. pysnmp never retries, so a cancelled one is not resent."""

    def __init__(self, options: Cords) -> None:
        self._options = options
        self._turn = asyncio.Lock()
        self._engine: Any = None
        self._targets: dict[float, Any] = {}

    def __str__(self) -> str:
        return f"the PDU {self._options.host}:{self._options.port}"

    async def get(self, oids: Sequence[str]) -> list[int | str]:
        return await _in_snmp_loop(self._ask([(oid, None) for oid in oids], _GET_WAITS_S))

    async def set(self, oid: str, value: int) -> None:
        await _in_snmp_loop(self._ask([(oid, value)], (_SET_WAIT_S,)))

    async def close(self) -> None:
        async def close() -> None:
            async with self._turn:
                self._drop_engine()

        if self._engine:
            await _in_snmp_loop(close())

    def _drop_engine(self) -> None:
        if self._engine:
            self._engine.close_dispatcher()
        self._engine = None

    async def _ask(
        self, binds: Sequence[tuple[str, int | None]], waits_s: Sequence[float]
    ) -> list[int | str]:
        from pysnmp.error import PySnmpError
        from pysnmp.proto import rfc1902, rfc1905

        async with self._turn:
            for wait_s in waits_s:
                try:
                    problem, status, position, answers = await self._request(binds, wait_s)
                except (PySnmpError, OSError) as error:
                    raise TargetError(f"{self}: {error}") from None
                if not problem:
                    break
                if self._options.version == "3":
                    self._drop_engine()  # it would wait for ever for an agent that has changed its identity
            else:
                hint = "; a wrong community or version looks the same" if "timeout" in str(problem) else ""
                raise TargetError(f"{self}: {problem}{hint}")
        if status:
            raise TargetError(
                f"{self} answered {status.prettyPrint()} for {binds[max(int(position), 1) - 1][0]}"
            )
        for oid, value in answers:
            if isinstance(value, rfc1905.NoSuchObject | rfc1905.NoSuchInstance):
                raise TargetError(f"{self} has no {oid}: check the profile and the outlet")
        return [
            bytes(value).decode(errors="replace")
            if isinstance(value, rfc1902.OctetString)
            else _number(value)
            for _, value in answers
        ]

    async def _request(self, binds: Sequence[tuple[str, int | None]], wait_s: float) -> Any:
        import pysnmp.hlapi.v3arch.asyncio as snmp

        options = self._options
        self._engine = self._engine or snmp.SnmpEngine()
        if wait_s not in self._targets:
            kind = snmp.Udp6TransportTarget if ":" in options.host else snmp.UdpTransportTarget
            self._targets[wait_s] = await kind.create((options.host, options.port), timeout=wait_s, retries=0)
        if options.version == "3":
            assert options.auth_key and options.privacy_key
            keys = (key.get_secret_value().encode() for key in (options.auth_key, options.privacy_key))
            protocols = getattr(snmp, _AUTH[options.auth]), getattr(snmp, _PRIVACY[options.privacy])
            login = snmp.UsmUserData(options.user, *keys, *protocols)
        else:
            assert options.community
            community = options.community.get_secret_value().encode()
            login = snmp.CommunityData("ninelab", community, mpModel=0 if options.version == "1" else 1)
        objects = [
            snmp.ObjectType(snmp.ObjectIdentity(oid), snmp.Null("") if value is None else snmp.Integer(value))
            for oid, value in binds
        ]
        await asyncio.sleep(0)  # the last chance for a caller who has given up meanwhile
        send = snmp.get_cmd if binds[0][1] is None else snmp.set_cmd
        return await send(
            self._engine, login, self._targets[wait_s], snmp.ContextData(), *objects, lookupMib=False
        )


def _number(value: Any) -> int | str:
    try:
        return int(value)
    except Exception:  # pyasn1 has its own errors for a value that is no number
        return str(value.prettyPrint())
