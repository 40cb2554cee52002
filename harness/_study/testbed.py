"""The lab side of a study, as plain values. It holds secrets, so it travels only in memory."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...injectors._internal import HostOptions, Options
from .secrets import Secrets


@dataclass(frozen=True)
class PluginSpec:
    """A driver or a probe that is not built yet."""

    kind: str
    type: type[Any]
    options: Options
    members: tuple["PluginSpec", ...] = ()
    """The probes that ``any`` or ``atleast`` is made of."""


@dataclass(frozen=True)
class TestbedSpec:
    """The hosts, drivers and probes that a study names, checked but not built."""

    __test__ = False

    hosts: Mapping[str, HostOptions]
    injectors: Mapping[str, PluginSpec]
    component_probes: Mapping[str, PluginSpec]
    activators: Mapping[str, PluginSpec]
    parents: Mapping[str, str | None]
    """Every component of the model, with the one that it runs on."""
    first_serving: frozenset[str]
    """The components that serve while nothing has failed: all but the idle spares."""
    service: tuple[PluginSpec, ...]
    guards: tuple[PluginSpec, ...]
    probe_timeout_s: float
    base_dir: Path
    secrets: Secrets

    def timeout_s(self, probe: PluginSpec) -> float:
        if probe.members:
            return max(map(self.timeout_s, probe.members))
        own_s: float | None = getattr(probe.options, "timeout", None)
        return own_s or max(self.probe_timeout_s, float(probe.type.least_timeout_s))
