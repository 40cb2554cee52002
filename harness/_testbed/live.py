"""A testbed with its drivers and probes built. Building touches nothing."""

import asyncio
import hashlib
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...analysis._internal import UP
from ...injectors._internal import Context, Hosts
from .._clock import now
from .._probes.group import GroupProber
from .._probes.probe import Prober
from .._study.testbed import PluginSpec, TestbedSpec
from .target import Target


class LiveTestbed:
    """A study's hosts, targets and probes as objects that can act, and which component runs on which."""

    def __init__(self, spec: TestbedSpec, folder: Path) -> None:
        self.spec = spec
        self.scrub = spec.secrets.scrub
        self.hosts = Hosts(spec.hosts, spec.base_dir)
        self._work = folder.absolute() / "work"
        self.service = self._probers(spec.service)
        self.guards = self._probers(spec.guards)
        self.component_probers = {
            name: self._probers([plugin])[0] for name, plugin in spec.component_probes.items()
        }
        self.targets = {
            name: Target(name, self._build(plugin, name), self.component_probers.get(name))
            for name, plugin in spec.injectors.items()
        }
        self.activators = {
            name: Target(name, self._build(plugin, name)) for name, plugin in spec.activators.items()
        }
        self.children: dict[str | None, list[str]] = defaultdict(list)
        """By parent. Those under None run on nothing."""
        for name, parent in spec.parents.items():
            self.children[parent].append(name)

    def _build(self, plugin: PluginSpec, name: str) -> Any:
        readable = re.sub(r"[^A-Za-z0-9_-]", "_", name)[:40]
        workdir = self._work / f"{readable}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"
        return plugin.type(plugin.options, Context(name, self.hosts, workdir, self.spec.base_dir))

    def _probers(self, plugins: Sequence[PluginSpec]) -> list[Prober]:
        probers: dict[str, Prober] = {}
        for number, plugin in enumerate(plugins, 1):
            if plugin.members:
                probe = plugin.type(plugin.options, self._probers(plugin.members))
            else:
                probe = self._build(plugin, "probe")
            name = self.scrub(probe.label)
            name = f"{name} ({number})" if name in probers else name
            kind = GroupProber if plugin.members else Prober
            probers[name] = kind(name, probe, self.spec.timeout_s(plugin))
        return list(probers.values())

    @property
    def probers(self) -> list[Prober]:
        return [*self.service, *self.guards, *self.component_probers.values()]

    @property
    def primaries(self) -> list[str]:
        """The components that serve at first and can be switched back to."""
        return sorted(self.spec.first_serving & self.activators.keys())

    def descendants(self, name: str | None) -> Iterator[str]:
        """Parents come before their children. For None, every component."""
        for child in self.children.get(name, ()):
            yield child
            yield from self.descendants(child)

    def ancestors(self, name: str) -> Iterator[str]:
        while (parent := self.spec.parents[name]) is not None:
            yield (name := parent)

    def identities(self) -> dict[str, str]:
        """All that a campaign must hold, each with its component."""
        held = dict.fromkeys(_endpoints(self.service), "the service")
        for name, target in self.targets.items():
            held |= dict.fromkeys(target.driver.identities(), name)
            held |= dict.fromkeys(_endpoints([target.prober] if target.prober else []), name)
        return held

    async def close(self) -> None:
        for target in (*self.targets.values(), *self.activators.values()):
            await target.call(target.driver.close)
        for prober in self.probers:
            await prober.probe.close()
        with suppress(TimeoutError):
            await asyncio.wait_for(self.hosts.close(), 5)


def _endpoints(probers: Sequence[Prober]) -> list[str]:
    leaves = (leaf.probe for prober in probers for leaf in prober.leaves())
    return [f"probe {probe.endpoint}" for probe in leaves if probe.endpoint]


async def why_still_down(probers: Sequence[Prober], timeout_s: float) -> str | None:
    """Wait until all probes pass, and return None. If they do not in time, return which fail and why."""
    deadline_s = now() + timeout_s
    while True:
        answers = await asyncio.gather(*(prober.ask() for prober in probers))
        causes = [
            f"{prober.name}: {answer.cause}"
            for prober, answer in zip(probers, answers, strict=True)
            if answer.state != UP
        ]
        if not causes or now() >= deadline_s:
            return "; ".join(causes) or None
        await asyncio.sleep(0.05)
