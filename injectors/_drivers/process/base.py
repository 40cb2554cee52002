"""The interface by which the process driver controls a program, here or on a host."""

from abc import ABC, abstractmethod
from shlex import quote

from ..base import State


def supervised(script: str) -> str:
    """Wrap a program in a shell that leads its group, and takes the whole group along when the program ends.

    So the leader's life is the program's, and workers never go on serving without their parent.
    """
    return f"""trap : HUP INT TERM
(eval {quote(script)}
status=$?; wait; exit $status)
echo "ended with status $?"
kill -s KILL 0"""


class Program(ABC):
    """A program in a process group of its own. Its script finds a private folder in ``$NINELAB_FOLDER``."""

    @abstractmethod
    async def resume(self) -> None:
        """Thaw the program, or start it if it is not there."""

    @abstractmethod
    async def kill(self) -> None: ...

    @abstractmethod
    async def freeze(self) -> None: ...

    @abstractmethod
    async def state(self) -> State:
        """DOWN if it is frozen or not there, PENDING until it listens on its port."""

    @abstractmethod
    async def port_taken(self) -> bool:
        """Whether something else listens on the program's port."""

    @abstractmethod
    async def output(self) -> str:
        """What the program has printed since it was last started."""

    @abstractmethod
    async def remove(self) -> None:
        """End the program for good, and delete its output, which may hold a secret."""

    async def recall(self) -> None:  # noqa: B027
        """Stop any command about this program that a dead controller left under way."""

    async def close(self) -> None:  # noqa: B027
        """Stop all background work."""
