"""The interface of a driver: it fails one target, repairs it, and reads its state."""

import enum
import hashlib
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal

from .._core.options import Options
from .._transports.hosts import Hosts

Act = Literal["fail", "repair"]


class State(enum.Enum):
    """A target's state as a driver reads it back. Only DOWN counts as down."""

    UP = "up"
    DOWN = "down"
    PENDING = "pending"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Context:
    """What a driver is given besides its options."""

    name: str
    """The component's name."""

    hosts: Hosts

    workdir: Path
    """A private folder that outlives the process. Whoever writes there first makes it."""

    base_dir: Path
    """The study file's folder, where local commands run and relative paths start."""


class Driver(ABC):
    """Fails and repairs one target.

    It is built as ``Driver(options, context)``, which touches nothing and may raise ValueError.

    The harness puts a deadline on every call by cancelling it, reads the state back after every action
    whatever the action answered, and retries. A cancelled call must not take effect later. ``fail`` and
    ``repair`` are safe to repeat. A new instance in another process, given the same context, can read and
    repair the target: that is how it is restored after a crash.
    """

    options_type: ClassVar[type[Options]]

    readable: bool = True
    """False when ``state`` can never tell, as for bare commands."""

    lags: bool = False
    """True when a fault may strike long after ``fail`` has returned, with no sign that it is coming."""

    remote: bool = False
    """True when the target may be on another machine, so that a run asks first."""

    deadline_s: float = 30.0
    """The longest that one action and its confirmation may take."""

    dwell_s: float = 0.0
    """The shortest time for which the target must stay in a state. The harness waits it out."""

    poll_s: float = 0.005
    """The shortest pause between two readings of the state."""

    def __init__(self, options: Any, context: Context) -> None:
        self.options = options
        self.context = context

    @property
    def key(self) -> str:
        """A short name for this target that any later instance derives again, for files kept on a host."""
        return hashlib.sha256(repr((self.context.name, self.identities())).encode()).hexdigest()[:16]

    @abstractmethod
    def identities(self) -> tuple[str, ...]:
        """Name what this driver touches, the same way in every study, for locking. No secrets."""

    @abstractmethod
    def describe(self, act: Act) -> str:
        """Say what the action does: where one exists, as a command that a person could run. No secrets."""

    @abstractmethod
    async def fail(self) -> None:
        """Send the fault."""

    @abstractmethod
    async def repair(self) -> None:
        """Undo the fault."""

    @abstractmethod
    async def state(self) -> State:
        """Read the target back without changing it. Raise TargetError if it cannot be read."""

    async def check_ready(self) -> None:  # noqa: B027
        """Raise TargetError if the fault could not be sent, or not be undone. Changes nothing."""

    async def prove_repair(self) -> None:  # noqa: B027
        """Before the first fault, try what only trying can prove. ``repair`` clears up after a crash."""

    async def set_up(self) -> None:  # noqa: B027
        """Start whatever the harness itself provides for the campaign, such as a program to fail."""

    async def recall(self) -> None:  # noqa: B027
        """Stop any action that an earlier, dead or hung, instance left under way."""

    async def tear_down(self) -> None:  # noqa: B027
        """Remove what ``set_up`` made, whichever instance made it. Safe to repeat."""

    async def close(self) -> None:  # noqa: B027
        """Drop connections. Changes nothing on the target."""
