"""A virtual machine under libvirt."""

import contextlib
import shlex
import threading
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from typing import Any, Literal, TypeVar
from urllib.parse import parse_qs, urlsplit

from pydantic import Field, field_validator

from ..._base.threads import Requests, in_background, in_thread
from .._core.errors import TargetError
from .._core.options import Options, Timeout
from .base import Act, Context, Driver, State

T = TypeVar("T")

# virDomainState, in order: what each means to a campaign, and the calls that get the machine running from it.
_STATES: tuple[tuple[State, tuple[str, ...]], ...] = (
    (State.UNKNOWN, ()),  # no state
    (State.UP, ()),  # running
    (State.UP, ()),  # blocked on a resource
    (State.DOWN, ("resume",)),  # paused
    (State.PENDING, ()),  # shutting down
    (State.DOWN, ("create",)),  # shut off
    (State.DOWN, ("destroy", "create")),  # crashed
    (State.DOWN, ("pMWakeup",)),  # suspended by the guest's power management
)
_PAUSED, _SHUT_OFF = 3, 5
_STARTING_UP = 11
"""The reason for a pause that lasts only while the machine is being created."""
_KEEPALIVE = (5, 5)
"""Seconds between keepalive messages, and how many may go unanswered: libvirt's own defaults."""
_STARTING = threading.Lock()


def meaning(state: int, reason: int) -> tuple[State, tuple[str, ...]]:
    if (state, reason) == (_PAUSED, _STARTING_UP):
        return State.PENDING, ()
    return _STATES[state if 0 <= state < len(_STATES) else 0]


@cache
def _start_library() -> None:
    """Keepalive works only on connections that are opened while libvirt's event loop runs."""
    import libvirt

    def run_events() -> None:
        while libvirt.virEventRunDefaultImpl() == 0:
            pass

    libvirt.registerErrorHandler(lambda *_: None, None)  # or each error is printed as well as raised
    libvirt.virEventRegisterDefaultImpl()
    in_background(run_events)


class LibvirtOptions(Options):
    """A defined libvirt domain."""

    uri: str = Field(
        description="The hypervisor, such as qemu:///system or qemu+ssh://lab@node.example/system."
    )
    domain: str = Field(min_length=1, description="The domain's name.")
    mode: Literal["destroy", "suspend"] = Field("destroy", description="The fault: power off, or pause.")
    timeout: Timeout = 120.0

    @field_validator("uri")
    @classmethod
    def _a_uri(cls, uri: str) -> str:
        if "://" not in uri or urlsplit(uri).password:
            raise ValueError("write a libvirt URI, such as qemu:///system, with no password in it")
        return uri


class LibvirtDriver(Driver):
    """Fails and repairs a libvirt domain.

    Each call has a connection of its own: an old one stays dead after libvirtd restarts.
    """

    options_type = LibvirtOptions
    options: LibvirtOptions
    poll_s = 0.05  # each reading is a new connection

    def __init__(self, options: LibvirtOptions, context: Context) -> None:
        super().__init__(options, context)
        if not find_spec("libvirt"):
            raise ValueError("the libvirt driver needs its extra: pip install 'ninelab[libvirt]'")
        self._uri = urlsplit(options.uri)
        self.remote = self._uri.hostname is not None
        self.deadline_s = options.timeout
        self._requests = Requests(options.timeout)

    def identities(self) -> tuple[str, ...]:
        uri = self._uri
        socket = parse_qs(uri.query).get("socket", [""])[0]
        hypervisor = f"{uri.scheme.partition('+')[0]}://{uri.hostname or ''}{uri.path}{socket}"
        return (f"libvirt {hypervisor} {self.options.domain}",)

    def describe(self, act: Act) -> str:
        mode = self.options.mode
        verb = mode if act == "fail" else {"destroy": "start", "suspend": "resume"}[mode]
        return shlex.join(["virsh", "-c", self.options.uri, verb, self.options.domain])

    async def check_ready(self) -> None:
        await in_thread(lambda: self._with_domain(self._refuse_to_delete))

    def _refuse_to_delete(self, domain: Any) -> None:
        if self.options.mode == "destroy" and not domain.isPersistent():
            raise TargetError(f"{self.options.domain} is a transient domain: destroying it would delete it")

    async def fail(self) -> None:
        def calls(domain: Any) -> tuple[str, ...]:
            self._refuse_to_delete(domain)
            done = (_SHUT_OFF,) if self.options.mode == "destroy" else (_SHUT_OFF, _PAUSED)
            return () if domain.state()[0] in done else (self.options.mode,)

        await self._act(calls)

    async def repair(self) -> None:
        await self._act(lambda domain: meaning(*domain.state())[1])

    async def state(self) -> State:
        if self._requests.under_way:
            return State.PENDING
        return await in_thread(lambda: self._with_domain(lambda domain: meaning(*domain.state())[0]))

    async def _act(self, calls: Callable[[Any], tuple[str, ...]]) -> None:
        wanted = True

        def act(domain: Any) -> None:
            for call in calls(domain):
                if wanted:
                    getattr(domain, call)()

        await self._requests.settle()
        try:
            await self._requests.send(lambda: self._with_domain(act))
        finally:
            wanted = False

    def _with_domain(self, use: Callable[[Any], T]) -> T:
        import libvirt

        with _STARTING:
            _start_library()
        try:
            with libvirt.open(self.options.uri) as connection:
                with contextlib.suppress(libvirt.libvirtError):  # a driver with no daemon has no keepalive
                    connection.setKeepAlive(*_KEEPALIVE)
                return use(connection.lookupByName(self.options.domain))
        except libvirt.libvirtError as error:
            raise TargetError(f"libvirt: {error}") from None
