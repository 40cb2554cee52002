"""The keys of a study file that describe the lab. A driver's or a probe's own keys are in its module."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ..._base.validators import one_or_list
from ...injectors._internal import Options, Seconds, Shell
from ...models._internal import Amount, Spec

Probes = Annotated[list[Any], BeforeValidator(one_or_list)]


class ServiceSpec(Spec):
    """How the service is watched from outside."""

    probes: Annotated[Probes, Field(min_length=1)]
    """The service is up when all of these pass."""


class StopSpec(Spec):
    """The run ends at whichever of these comes first."""

    cycles: Amount | None = None
    """The number of outages of the service."""
    duration: Amount | None = None
    """Wall-clock time of measuring."""
    precision: Amount | None = None
    """How closely the downtime must be known, such as 10%."""


class LimitsSpec(Spec):
    """Bounds on what a run may do. A fault that a limit cuts or skips is flagged in the verdict."""

    longest_outage: Amount | None = None
    """No fault, and no outage of the service, is left for longer than this wall-clock time."""
    most_down: Amount | None = None
    """The most components that are under a fault at once."""
    guard: Probes = Field([])
    """Probes that must keep passing, or the run aborts."""


class CampaignSpec(Spec):
    """How the experiment is run."""

    acceleration: Amount = 1
    """Divides times to failure only: more outages, lower availability."""
    time_scale: Amount = 1
    """Divides every drawn time: the same availability in a shorter experiment."""
    seed: Amount | None = None
    """Decides every draw. By default one is picked, and stored with the run."""
    probe_interval: Amount = "100ms"
    """Wall-clock time between two starts of each service probe."""
    probe_timeout: Amount = "1s"
    """The deadline of a probe that has no `timeout` of its own."""
    rehearsals: Amount | None = None
    """How often each component is failed to measure its latencies. By default 3, and up to 10 if quick."""
    stop: StopSpec = StopSpec()
    """When the run ends. By default after 200 outages."""
    limits: LimitsSpec = LimitsSpec()
    """Bounds on what the run may do."""


class ActivateOptions(Options):
    """A command that puts a component into service, for a switch-over that the harness performs."""

    command: Annotated[str, Shell()] = Field(pattern=r"\S", description="It must be safe to repeat.")
    host: str | None = Field(None, description="A name under hosts:. Default: this machine.")
    timeout: Annotated[float, Seconds()] = Field(15.0, gt=0, description="How long it may take.")
