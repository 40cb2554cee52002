"""One target's shell commands, with the deadline, the journal and the lease that each must have."""

from functools import cached_property

from .._transports.base import CommandJournal, Completed, Transport
from .._transports.lease import Lease
from .base import Driver


class Actions:
    """Runs a driver's fail, repair and status commands on a transport, under a lease if ``leased``."""

    def __init__(self, driver: Driver, transport: Transport, *, leased: bool) -> None:
        self._driver = driver
        self._transport = transport
        self._lease = Lease(transport, driver.context.name, driver.key) if leased else None

    @cached_property
    def _key(self) -> str:
        return self._driver.key

    async def fail(self, script: str, undo: str) -> None:
        if self._lease:
            script = await self._lease.take(script, undo, self._driver.deadline_s)
        (await self._run(script, self._journal(required=True))).check("the fail command")

    async def repair(self, script: str) -> None:
        if self._lease:
            script = self._lease.give_back(script)
        (await self._run(script, self._journal(required=False))).check("the repair command")

    async def read(self, script: str) -> Completed:
        """Run a command that changes nothing."""
        return await self._run(script, None)

    async def recall(self) -> None:
        await self._transport.recall(self._journal(required=False))

    def close(self) -> None:
        if self._lease:
            self._lease.stop_renewing()

    async def _run(self, script: str, journal: CommandJournal | None) -> Completed:
        return await self._transport.run(
            script, deadline_s=self._driver.deadline_s, cwd=self._driver.context.base_dir, journal=journal
        )

    def _journal(self, *, required: bool) -> CommandJournal:
        return CommandJournal(self._driver.context.workdir, self._key, required)
