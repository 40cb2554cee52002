"""Commands on a host, over connections that are kept open and replaced when they die."""

import asyncio
import copy
import shlex
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ..._base.threads import in_background, in_thread
from .._core.errors import NotAsked, TargetError
from .base import PROBE_DEADLINE_S, CommandJournal, Completed, Transport
from .host_files import FUNCTIONS, enter_folder
from .options import HostOptions
from .ssh_route import Route, disconnect
from .ssh_session import CONNECTION_ERRORS, Session, SessionRefused

_SESSIONS_PER_CONNECTION = 6
"""By default sshd allows 10, and counts a session for a moment after it has closed."""

_MOST_SESSIONS = 8 * _SESSIONS_PER_CONNECTION
"""Bounds what many actions at once ask of a host. Probes come on top: their deadlines bound them."""

_SILENCE_S = 1.0
"""A caller may give up at any moment. Only after this long without an answer is that held against the
connection: several round trips on any link."""


@dataclass(eq=False)
class _Connection:
    """An SSH connection with those to its jump hosts, and the number of sessions open on it."""

    chain: list[Any]
    sessions: int = 0
    given: int = 0
    """How many sessions have been opened on it, or are being."""
    silent_since_s: float | None = None
    """When the first request for a session was sent that has had no answer."""

    def heard(self) -> None:
        self.silent_since_s = None


class SshTransport(Transport):
    """Runs commands on one host, over a pool of SSH connections."""

    remote = True

    def __init__(self, name: str, options: HostOptions, base_dir: Path) -> None:
        try:
            self._route = Route(options, base_dir)
        except ValueError as error:
            raise ValueError(f"host {name}: {error}") from None
        self._name = name
        self._options = options
        self.identity = ">".join(f"{hop.host.lower()}:{hop.port}" for hop in self._route.hops)
        self.port = self._route.hops[0].port
        self.lease_s = options.lease
        self._sessions_per_connection = _SESSIONS_PER_CONNECTION
        self._links: list[_Connection] = []
        self._connecting: asyncio.Task[TargetError | None] | None = None
        self._room = asyncio.Semaphore(_MOST_SESSIONS)

    async def run(
        self,
        command: str,
        *,
        deadline_s: float,
        cwd: Path | None = None,
        journal: CommandJournal | None = None,
    ) -> Completed:
        return await self._run(command, deadline_s, journal, self._room)

    async def probe(
        self, command: str, cwd: Path | None = None, started: Callable[[], object] = lambda: None
    ) -> Completed:
        return await self._run(command, PROBE_DEADLINE_S, None, nullcontext(), started)

    def unshared(self) -> Transport:
        twin = copy.copy(self)
        twin._links, twin._connecting = [], None
        return twin

    async def _run(
        self,
        command: str,
        deadline_s: float,
        journal: CommandJournal | None,
        room: AbstractAsyncContextManager[object],
        started: Callable[[], object] = lambda: None,
    ) -> Completed:
        loop = asyncio.get_running_loop()
        due = loop.time() + deadline_s
        try:
            async with asyncio.timeout_at(due), room:
                link, session = await self._open(due)
                try:
                    started()
                    left_s = due - loop.time()
                    return await in_thread(lambda: session.run(command, left_s, journal))
                finally:
                    self._leave(link, session)
        except TimeoutError:
            raise TargetError(f"host {self._name}: no answer in {deadline_s:g} s") from None
        except (TargetError, *CONNECTION_ERRORS) as error:
            kind = NotAsked if isinstance(error, NotAsked) else TargetError
            raise kind(f"host {self._name}: {str(error) or 'the connection was lost'}") from None

    async def recall(self, journal: CommandJournal) -> None:
        script = f"""{enter_folder(journal.key, make=False)}
            {FUNCTIONS}
            if alive "$folder/command"; then kill_group; fi"""
        (await self.run(script, deadline_s=2 * self._options.connect_timeout)).check("stopping a command")

    def describe(self, command: str) -> str:
        command = f"sudo sh -c {shlex.quote(command)}" if self._options.sudo else command
        return shlex.join([*self._route.command_line(), command])

    async def close(self) -> None:
        if self._connecting:
            self._connecting.cancel()
            self._connecting = None
        for link in self._links[:]:
            self._retire(link)

    async def _open(self, due: float) -> tuple[_Connection, Session]:
        """Get a shell ready. An old connection may have died in silence, so it gets part of the time."""
        clock = asyncio.get_running_loop().time
        while True:
            old = self._free_connection()
            link = old or await self._new_connection()
            link.sessions += 1
            link.given += 1
            session = Session(self._options)
            patience_s = min(self._options.connect_timeout, (due - clock()) / 2)
            silent_since_s = link.silent_since_s = link.silent_since_s or clock()
            try:
                async with asyncio.timeout(patience_s if old else None):
                    await in_thread(partial(session.open, link.chain[-1].transport, link.heard))
            except SessionRefused:
                # MaxSessions is lower than usual. Only a connection that carried nothing speaks of the host.
                link.given -= 1
                self._sessions_per_connection = max(1, min(self._sessions_per_connection, link.sessions) - 1)
                if link.sessions == 1:
                    self._retire(link)
                self._leave(link, session)
                if not link.given:
                    raise
            except BaseException as error:
                silent = link.silent_since_s is not None and clock() - silent_since_s > _SILENCE_S
                if silent or not isinstance(error, TargetError | asyncio.CancelledError):
                    self._retire(link)
                self._leave(link, session)
                if not (old and isinstance(error, CONNECTION_ERRORS)):
                    raise
            else:
                return link, session

    def _free_connection(self) -> _Connection | None:
        return next((link for link in self._links if link.sessions < self._sessions_per_connection), None)

    async def _new_connection(self) -> _Connection:
        """Callers share one login, which goes on when they give up: it may take longer than any can wait."""
        while not (link := self._free_connection()):
            if not self._connecting or self._connecting.done():
                self._connecting = asyncio.create_task(self._connect())
            login = self._connecting
            await asyncio.wait([login])
            if error := NotAsked("the connection was closed") if login.cancelled() else login.result():
                raise type(error)(str(error))
        return link

    async def _connect(self) -> TargetError | None:
        limit_s = self._options.connect_timeout * len(self._route.hops)
        try:
            async with asyncio.timeout(limit_s):
                chain = await in_thread(self._route.connect, lambda late: in_background(disconnect, late))
        except TimeoutError:
            return TargetError(f"{self._route.hops[-1]} did not let ninelab log in within {limit_s:g} s")
        except TargetError as error:
            return error
        self._links.append(_Connection(chain))
        return None

    def _retire(self, link: _Connection) -> None:
        """Give a connection no more commands, but let those that it carries finish."""
        if link in self._links:
            self._links.remove(link)
            if not link.sessions:
                in_background(disconnect, link.chain)

    def _leave(self, link: _Connection, session: Session) -> None:
        link.sessions -= 1
        in_background(session.close)
        if not link.sessions and link not in self._links:
            in_background(disconnect, link.chain)
