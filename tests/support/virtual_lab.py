"""Campaigns on a virtual clock, through the real rehearsal, agents, collector and store.

    lab = VirtualLab(study_data, service=lambda down: not down & {"a", "b"})
    record = lab.run(tmp_path)

``study_data`` is a study's model and campaign. Every component is given a driver that flips a flag.
"""

import asyncio
import copy
import selectors
import threading
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from ninelab._base.document import Document
from ninelab.harness import Probe, ProbeFailed, ProbeOptions, read_run
from ninelab.harness._campaign.campaign import run_campaign
from ninelab.harness._commands.forecast import perform, planner_for
from ninelab.harness._commands.run import stop_of
from ninelab.harness._session.settings import RunSettings
from ninelab.harness._store import database
from ninelab.harness._store.journal import Journal
from ninelab.harness._study.study import build_study
from ninelab.harness._study.testbed import PluginSpec
from ninelab.harness._testbed.context import RunContext
from ninelab.harness._testbed.live import LiveTestbed
from ninelab.injectors import Driver, Options, State


class _Selector(selectors.DefaultSelector):
    """Jumps to the next timer. With none, it waits for a thread for real."""

    time = 0.0

    def select(self, timeout=None):
        if timeout is None:
            return super().select(None)
        self.time += timeout
        return []


class VirtualLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        self.clock = _Selector()
        super().__init__(self.clock)

    def time(self):
        return self.clock.time

    def stall(self, seconds):
        """Let time pass in which nothing runs."""
        self.clock.time += seconds


def run_virtually(main):
    with asyncio.Runner(loop_factory=VirtualLoop) as runner:
        return runner.run(main)


class _InstantJournal(Journal):
    """Writes everything at the end: a thread that wrote beside a loop that never rests would starve both."""

    def __init__(self, *arguments):
        self._over = threading.Event()
        super().__init__(*arguments)

    def _write_on(self):
        self._over.wait()
        super()._write_on()

    def close(self):
        self._closing = True
        self._over.set()
        self._thread.join()
        super().close()

    async def durable(self):
        """The disk takes real time, in which the virtual clock would run away."""


class _LabOptions(Options):
    lab: Any


class _ProbeOptions(ProbeOptions):
    passes: Any
    hangs: bool


class FlagDriver(Driver):
    options_type = _LabOptions

    def __init__(self, options, context):
        super().__init__(options, context)
        self.lab, self.name = options.lab, context.name
        self.readable = self.lab.readable
        self.dwell_s = self.lab.dwell_s

    def identities(self):
        return (self.name,)

    def describe(self, act):
        return f"{act} {self.name}"

    async def fail(self):
        await self.lab.fail(self.name)

    async def repair(self):
        await self.lab.repair(self.name)

    async def state(self):
        return State.DOWN if self.name in self.lab.down else State.UP


class _Activator(FlagDriver):
    def __init__(self, options, context):
        super().__init__(options, context)
        self.readable = False

    async def repair(self):
        await self.lab.activate(self.name)


class FlagProbe(Probe):
    options_type = _ProbeOptions

    def __init__(self, options, context):
        self.passes, self.hangs, self.label = options.passes, options.hangs, "service"

    async def check(self):
        while self.hangs and not self.passes():
            await asyncio.sleep(0.01)
        if not self.passes():
            raise ProbeFailed("the flag is down")


@dataclass
class VirtualLab:
    """The truth about a testbed. Override ``fail``, ``repair`` or ``activate`` to plant a misbehaviour."""

    data: dict
    service: Any
    """Given the set of components that are down, whether the service is up."""
    fail_s: float = 0.0
    repair_s: float = 0.0
    """How long an action takes before it has its effect."""
    hangs: bool = False
    """While it is down, the service holds requests in place of refusing them."""
    readable: bool = True
    probed: bool = False
    """Each component has a probe of its own."""
    dwell_s: float = 0.0
    uninjected: tuple = ()
    activated: tuple = ()
    down: set = field(default_factory=set)
    active: str | None = None

    def __post_init__(self):
        study = build_study(Document(copy.deepcopy(self.data), "study.yaml"), {}, Path())
        self.parents = study._testbed.parents
        options = _LabOptions(lab=self)
        spares = {name for name, part in study.model.components.items() if part.standby_mode}
        testbed = replace(
            study._testbed,
            injectors={
                name: PluginSpec("flag", FlagDriver, options)
                for name in self.parents
                if name not in self.uninjected
            },
            activators={name: PluginSpec("flag", _Activator, options) for name in self.activated},
            component_probes={
                name: PluginSpec(
                    "flag", FlagProbe, _ProbeOptions(passes=partial(self._is_up, name), hangs=False)
                )
                for name in self.parents
                if self.probed
            },
            first_serving=frozenset(self.parents.keys() - spares),
            service=(
                PluginSpec(
                    "flag", FlagProbe, _ProbeOptions(passes=lambda: self.service(self.down), hangs=self.hangs)
                ),
            ),
        )
        self.study = replace(study, _testbed=testbed)

    def _is_up(self, name):
        return name not in self.down

    async def fail(self, name):
        if self.fail_s:
            await asyncio.sleep(self.fail_s)
        self.down |= self.with_guests(name)

    async def repair(self, name):
        if self.repair_s:
            await asyncio.sleep(self.repair_s)
        self.down -= {name} | (self.with_guests(name) & set(self.uninjected))

    async def activate(self, name):
        self.active = name

    def with_guests(self, name):
        guests = [guest for guest, host in self.parents.items() if host == name]
        return {name}.union(*map(self.with_guests, guests))

    def settings(self, folder):
        return RunSettings(self.study, folder, "run", stop_of(self.study))

    def forecast(self, folder, precision=0.1, within_s=600, hold_s=None):
        planner, prediction = planner_for(self.study, precision)
        settings = RunSettings(self.study, folder, "forecast", prediction=prediction)
        self.conduct(folder, lambda context: perform(context, planner, within_s, hold_s), settings=settings)
        return read_run(folder)

    def conduct(self, folder, experiment, beside=None, settings=None):
        """Run an experiment, with the coroutine ``beside`` going on next to it. Return its result."""
        folder.mkdir(parents=True, exist_ok=True)
        database.create(folder, (settings or self.settings(folder)).initial_meta().rows())

        async def main():
            testbed = LiveTestbed(self.study._testbed, folder)
            with closing(_InstantJournal(folder, testbed.scrub)) as journal:
                meddling = beside and asyncio.create_task(beside)
                try:
                    result = await experiment(
                        RunContext(self.study, testbed, journal, lambda text: None, lambda: None)
                    )
                except BaseExceptionGroup as group:
                    while isinstance(group, BaseExceptionGroup):
                        group = group.exceptions[0]
                    raise group from None
                if meddling:
                    meddling.cancel()
                for name in tuple(journal.intents):
                    journal.clear_intent(name)
                journal.meta = replace(journal.meta, complete=True, status="finished")
                return result

        return run_virtually(main())

    def run(self, folder, beside=None):
        return run_campaign(
            self.settings(folder), lambda _, experiment: self.conduct(folder, experiment, beside)
        )
