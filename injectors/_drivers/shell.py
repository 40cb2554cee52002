"""What the drivers that work through shell commands share."""

from abc import abstractmethod
from typing import Any

from .actions import Actions
from .base import Act, Context, Driver


class ShellDriver(Driver):
    """A driver whose fault and repair are commands, run here or on ``options.host``.

    On a host the fault is sent under a lease, so it ends even if the controller's machine vanishes.
    """

    always_leased = False
    """True for a fault that needs a lease on the controller itself too."""

    def __init__(self, options: Any, context: Context) -> None:
        super().__init__(options, context)
        self.transport = context.hosts.transport(options.host)
        self.remote = self.transport.remote
        self.deadline_s = options.timeout
        self.actions = Actions(self, self.transport, leased=self.remote or self.always_leased)

    @abstractmethod
    def script(self, act: Act) -> str:
        """The command for an action."""

    def describe(self, act: Act) -> str:
        return self.transport.describe(self.script(act))

    async def fail(self) -> None:
        await self.actions.fail(self.script("fail"), self.script("repair"))

    async def repair(self) -> None:
        await self.actions.repair(self.script("repair"))

    async def recall(self) -> None:
        await self.actions.recall()

    async def close(self) -> None:
        self.actions.close()
