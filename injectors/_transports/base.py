"""The interface of a transport, which runs shell commands on one machine."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from .._core.errors import TargetError

OUTPUT_LIMIT = 1 << 20
"""How many bytes of a command's output are kept, from its end."""
PROBE_DEADLINE_S = 86400.0
"""Later than any probe's own deadline, at which its command is cancelled."""


@dataclass(frozen=True)
class Completed:
    """A command's exit status and output. A status over 128 means that a signal ended it."""

    code: int
    stdout: str
    stderr: str

    def check(self, what: str) -> str:
        """Return the output of a command that succeeded, or raise TargetError about ``what``."""
        if self.code:
            said = output_tail(self.stderr) or output_tail(self.stdout)
            raise TargetError(f"{what} exited with status {self.code}" + (f": {said}" if said else ""))
        return self.stdout


def output_tail(output: str) -> str:
    """The end of a program's output, on one line."""
    return " | ".join(line.strip() for line in output.strip().splitlines()[-3:])[-400:]


@dataclass(frozen=True)
class CommandJournal:
    """Where a command is noted before it starts, so that another process can stop it."""

    folder: Path
    """For a command on this machine."""

    key: str
    """For a command on a host."""

    required: bool = True
    """False for a repair, which must run even if a full disk keeps it from being noted."""


class Transport(ABC):
    """Runs ``sh`` commands on one machine."""

    remote: bool
    """True when that machine is reached over the network."""

    identity: str
    """Names the machine, the same way in every study."""

    port: int | None = None
    """The port to which the controller connects for it."""

    lease_s: float
    """How long the machine keeps a leased fault without hearing from the controller."""

    @abstractmethod
    async def run(
        self,
        command: str,
        *,
        deadline_s: float,
        cwd: Path | None = None,
        journal: CommandJournal | None = None,
    ) -> Completed:
        """Run a command and wait for its shell, but not for a daemon that it leaves, which lives on.

        A command that is late or cancelled is killed with its process group. Raises TargetError if it is
        late or cannot be run. ``cwd`` applies on this machine only.
        """

    async def probe(
        self, command: str, cwd: Path | None = None, started: Callable[[], object] = lambda: None
    ) -> Completed:
        """Run a probe's command, which waits behind no other. ``started`` is called as it is sent."""
        started()
        return await self.run(command, deadline_s=PROBE_DEADLINE_S, cwd=cwd)

    def unshared(self) -> "Transport":
        """A transport to the same machine that has no connection yet. The caller closes it."""
        return self

    @abstractmethod
    async def recall(self, journal: CommandJournal) -> None:
        """Kill the commands of this journal that are still running, whoever started them."""

    @abstractmethod
    def describe(self, command: str) -> str:
        """The command as a person would type it at the controller."""

    async def close(self) -> None:  # noqa: B027
        """Drop the connection. The next command opens another."""
