"""Checking a study without changing anything: what a run would do, and whether the lab answers."""

import asyncio
from collections.abc import Awaitable
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

from ...analysis._internal import DOWN, UP, campaign_model, require_following
from ...injectors._internal import State, TargetError
from .._probes.probe import Prober
from .._safety.loop import run_guarded
from .._study.study import Study, conditions_of
from .._testbed.live import LiveTestbed
from .._testbed.target import Target


@dataclass(frozen=True)
class Intention:
    """What a run would do to one component. The mean times are those drawn, on the wall clock."""

    component: str
    driver: str
    fail: str
    repair: str
    activate: str | None
    probe: str | None
    remote: bool
    mttf_s: float | None
    mttr_s: float | None


@dataclass(frozen=True)
class Reading:
    """One line of a live check. It is ``skipped`` when it rests on a program that only a run starts."""

    kind: Literal["host", "target", "probe", "service", "guard"]
    name: str
    result: Literal["ok", "failed", "skipped"]
    detail: str


def dry_run(study: Study) -> tuple[Intention, ...]:
    """What a run would do to which target. Nothing is touched, not even read."""
    if study.model is None or not study._testbed.injectors:
        return ()
    require_following(study.model, conditions_of(study))
    testbed = LiveTestbed(study._testbed, Path())
    drawn = campaign_model(study.model, conditions_of(study), latencies=False).components
    return tuple(
        Intention(
            component=name,
            driver=study._testbed.injectors[name].kind,
            fail=testbed.scrub(target.driver.describe("fail")),
            repair=testbed.scrub(target.driver.describe("repair")),
            activate=testbed.scrub(testbed.activators[name].driver.describe("repair"))
            if name in testbed.activators
            else None,
            probe=target.prober.name if target.prober else None,
            remote=target.driver.remote,
            mttf_s=3600 * distribution.mean if (distribution := drawn[name].failure) else None,
            mttr_s=3600 * distribution.mean if (distribution := drawn[name].repair) else None,
        )
        for name, target in testbed.targets.items()
    )


def check_live(study: Study) -> tuple[Reading, ...]:
    """Log in to each host, read each target's state and ask each probe, once. Nothing is changed."""
    with TemporaryDirectory() as folder:
        return run_guarded(_read_all(LiveTestbed(study._testbed, Path(folder))))


async def _read_all(testbed: LiveTestbed) -> tuple[Reading, ...]:
    started_by_run = {name for name, target in testbed.targets.items() if target.started_by_run}
    readings: list[Awaitable[Reading]] = [_host(testbed, name) for name in testbed.hosts]
    readings += [_target(testbed, target) for target in testbed.targets.values()]
    probes = [
        _probe(testbed, "probe", f"{name}: ", prober, name in started_by_run)
        for name, prober in testbed.component_probers.items()
    ]
    probes += [_probe(testbed, "service", "", prober, bool(started_by_run)) for prober in testbed.service]
    probes += [_probe(testbed, "guard", "", prober, False) for prober in testbed.guards]
    try:
        read, asked = await asyncio.gather(asyncio.gather(*readings), asyncio.gather(*probes))
        return (*read, *chain.from_iterable(asked))
    finally:
        await testbed.close()


async def _host(testbed: LiveTestbed, name: str) -> Reading:
    try:
        done = await testbed.hosts.transport(name).run(
            "true", deadline_s=testbed.hosts[name].connect_timeout + 5
        )
        done.check("a command")
    except (TargetError, ValueError) as error:
        return Reading("host", name, "failed", testbed.scrub(str(error)))
    return Reading("host", name, "ok", "logged in")


async def _target(testbed: LiveTestbed, target: Target) -> Reading:
    if error := await target.call(target.driver.check_ready):
        return Reading("target", target.name, "failed", testbed.scrub(error))
    if not target.driver.readable:
        return Reading("target", target.name, "skipped", "its driver cannot read it back")
    state, cause = await Target(target.name, target.driver).read(State.UP)
    if state is State.DOWN and target.started_by_run:
        return Reading("target", target.name, "skipped", "a run starts it")
    return Reading(
        "target", target.name, "ok" if state is State.UP else "failed", testbed.scrub(cause) or "up"
    )


async def _probe(
    testbed: LiveTestbed,
    kind: Literal["probe", "service", "guard"],
    prefix: str,
    prober: Prober,
    started_later: bool,
) -> list[Reading]:
    """A probe's reading, and then those of its members. One that the others make up for may be a spare."""
    probers = [prober, *(leaf for leaf in prober.leaves() if leaf is not prober)]
    answers = await asyncio.gather(*(each.ask() for each in probers))
    readings = []
    for each, answer in zip(probers, answers, strict=True):
        name, cause = prefix + each.name, testbed.scrub(answer.cause)
        if answer.state == UP:
            readings.append(Reading(kind, name, "ok", "passes"))
        elif started_later:
            readings.append(Reading(kind, name, "skipped", f"{cause}; a run starts its program"))
        elif answer.state == DOWN and answers[0].state == UP:
            readings.append(Reading(kind, name, "skipped", f"{cause}; the other members are enough"))
        else:
            readings.append(Reading(kind, name, "failed", cause))
    return readings
