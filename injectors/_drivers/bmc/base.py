"""What switching a server's power is like by any protocol."""

import asyncio
import time
from abc import abstractmethod
from typing import Annotated, Any

from pydantic import Field

from ..._core.errors import TargetError
from ..._core.options import Seconds
from ..base import Context, Driver, State
from ..note import Note

Dwell = Annotated[
    float, Seconds(), Field(ge=0, description="The shortest time for which the server stays on or off.")
]
USUAL_DWELL_S = 5.0
"""A judgement: a server that has just been switched off ignores a power-on for a few seconds."""


class Refused(TargetError):
    """The BMC did not take the command, so it will have no effect later."""


class BmcDriver(Driver):
    """Cuts a server's power without a shutdown, and switches it on again.

    A BMC goes on reporting "on" for seconds after it has accepted a power-off, and ignores a power-on in that
    time. So each power-off is noted, and the server is pending until it shows or ``timeout`` has passed.
    """

    poll_s = 0.5  # a BMC is a slow computer

    def __init__(self, options: Any, context: Context) -> None:
        super().__init__(options, context)
        self.deadline_s = options.timeout
        self.dwell_s = options.dwell
        self._power_off = Note(context.workdir / "power-off.json")

    @abstractmethod
    async def read_power(self) -> State:
        """What the BMC says now."""

    @abstractmethod
    async def switch(self, on: bool) -> None:
        """Send one command."""

    async def fail(self) -> None:
        if await self.read_power() is State.DOWN:
            return
        earlier = await self._power_off.read()
        await self._power_off.write({"sent": time.time()})
        try:
            await self.switch(on=False)
        except Refused:
            if not earlier:
                await self._power_off.remove()
            raise

    async def repair(self) -> None:
        while (state := await self.state()) is State.PENDING:
            await asyncio.sleep(self.poll_s)
        await self._power_off.remove()
        if state is not State.UP:
            await self.switch(on=True)

    async def state(self) -> State:
        state = await self.read_power()
        if state is State.UP and (note := await self._power_off.read()):
            return State.PENDING if abs(time.time() - note["sent"]) < self.deadline_s else state
        return state
