"""What every experiment is given to work with."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass

from .._errors import RunError
from .._store.journal import Journal
from .._study.study import Study
from .live import LiveTestbed, why_still_down
from .operator import Operator

_FINISHING_S = 3.0
"""How long actions under way may go on at the end. The restoring that follows repairs whatever is left."""


class _Over(Exception):
    """Ends a task group."""


@dataclass(frozen=True)
class RunContext:
    """A run's study, testbed and store. ``say`` tells the user; ``check`` raises when the run must stop."""

    study: Study
    testbed: LiveTestbed
    journal: Journal
    say: Callable[[str], None]
    check: Callable[[], None]

    @asynccontextmanager
    async def operating(self) -> AsyncIterator[tuple[Operator, asyncio.TaskGroup]]:
        """An operator, and a group of tasks that end with the block."""
        operator = Operator(self.testbed, self.journal, self.check, self.study._campaign.most_down)
        cancels = task.cancelling() if (task := asyncio.current_task()) else 0
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(operator.supervise())
                if self.testbed.guards:
                    tasks.create_task(self._guard())
                yield operator, tasks
                raise _Over
        except* _Over:
            pass
        finally:
            await operator.close(_FINISHING_S)
        if (task := asyncio.current_task()) and task.cancelling() > cancels:
            raise asyncio.CancelledError  # the group dropped it for _Over

    async def _guard(self) -> None:
        """One lost packet does not abort a week's run: a guard has to fail twice."""
        while True:
            await asyncio.sleep(max(self.study._campaign.probe_interval_s, 0.1))
            if await why_still_down(self.testbed.guards, 0) and (
                cause := await why_still_down(self.testbed.guards, 0)
            ):
                raise RunError(f"a guard probe failed, so the run was aborted: {cause}")
