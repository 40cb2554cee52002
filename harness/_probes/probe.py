"""The interface of a probe, and the wrapper that runs one under a deadline."""

import asyncio
import errno
import socket
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Annotated, ClassVar

from pydantic import Field

from ..._base.network import is_own_shortage
from ...analysis._internal import DOWN, UNOBSERVED, UP
from ...injectors._internal import Options, Seconds

waiting_for: ContextVar[str] = ContextVar("waiting_for", default="")
"""What a check needs before it can put its question. If the deadline comes first, it is unobserved."""


class ProbeFailed(Exception):
    """The service did not pass: it is down."""


class ProbeNotRun(Exception):
    """The check could not be made, so the service is unobserved: neither up nor down."""


class ProbeOptions(Options):
    """A probe's keys in the study file. The first key of a subclass may be given bare: ``{http: URL}``."""

    timeout: Annotated[float, Seconds()] | None = Field(
        None, gt=0, description="The deadline for an answer. Default: the campaign's probe_timeout."
    )


class Probe(ABC):
    """A check of whether a service is up.

    It is built as ``Probe(options, context)``, which touches nothing. Several checks may run at once.
    """

    options_type: ClassVar[type[ProbeOptions]]

    label: str
    """What is asked, for people."""

    remote: bool = False
    """True when the service may be on another machine."""

    endpoint: str | None = None
    """A network address that names the target for locking."""

    least_timeout_s: ClassVar[float] = 0.0
    """The campaign's probe_timeout is raised to this, unless the probe has a timeout of its own."""

    @abstractmethod
    async def check(self) -> None:
        """Return if the service is up. Raise ProbeFailed, OSError or ProbeNotRun. Never block the loop."""

    async def close(self) -> None:  # noqa: B027
        """Drop connections."""


@dataclass(frozen=True, slots=True)
class Answer:
    """The outcome of one check: up, down or unobserved, and why."""

    state: int
    cause: str = ""
    timed_out: bool = False


_PASSED = Answer(UP)


@dataclass(frozen=True)
class Prober:
    """Runs a probe under its deadline, and gives it a name that holds no secret."""

    name: str
    probe: Probe
    timeout_s: float

    def leaves(self) -> Iterator["Prober"]:
        """The probers that ask something themselves: this one, or the members of ``any`` and ``atleast``."""
        yield self

    async def ask(self) -> Answer:
        waiting_for.set("")
        deadline = asyncio.timeout(self.timeout_s)
        try:
            async with deadline:
                await self.probe.check()
        except ProbeFailed as error:
            return Answer(DOWN, str(error))
        except ProbeNotRun as error:
            return Answer(UNOBSERVED, str(error))
        except socket.gaierror as error:
            return Answer(UNOBSERVED, f"the host name cannot be looked up: {error.strerror}")
        except OSError as error:
            if deadline.expired() and (needed := waiting_for.get()):
                return Answer(UNOBSERVED, f"{needed} took over {self.timeout_s:g} s")
            if deadline.expired():
                return Answer(DOWN, f"no answer within {self.timeout_s:g} s", timed_out=True)
            cause = "connection refused" if error.errno == errno.ECONNREFUSED else error.strerror
            return Answer(UNOBSERVED if is_own_shortage(error) else DOWN, cause or str(error))
        except Exception as error:  # a probe's own bug says nothing of the service, and must stop no restore
            return Answer(UNOBSERVED, f"{type(error).__name__}: {error}")
        return _PASSED
