"""Checking a study without changing anything: what a run would do, and whether the lab answers."""

import asyncio
from collections.abc import Awaitable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

from ...analysis._internal import UP, campaign_model, require_following
from ...injectors._internal import State, TargetError
from .._probes.probe import Prober
from .._safety.loop import run_guarded
from .._study.study import Study, conditions_of
from .._testbed.live import Rig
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
    rig = Rig(study._testbed, Path())
    drawn = campaign_model(study.model, conditions_of(study), latencies=False).components
    return tuple(
        Intention(
            component=name,
            driver=study._testbed.injectors[name].kind,
            fail=rig.scrub(target.driver.describe("fail")),
            repair=rig.scrub(target.driver.describe("repair")),
            activate=rig.scrub(rig.activators[name].driver.describe("repair"))
            if name in rig.activators
            else None,
            probe=target.prober.name if target.prober else None,
            remote=target.driver.remote,
            mttf_s=3600 * law.mean if (law := drawn[name].failure) else None,
            mttr_s=3600 * law.mean if (law := drawn[name].repair) else None,
        )
        for name, target in rig.targets.items()
    )


def check_live(study: Study) -> tuple[Reading, ...]:
    """Log in to each host, read each target's state and ask each probe, once. Nothing is changed."""
    with TemporaryDirectory() as folder:
        return run_guarded(_read_all(Rig(study._testbed, Path(folder))))


async def _read_all(rig: Rig) -> tuple[Reading, ...]:
    provided = {name for name, target in rig.targets.items() if target.provided}
    readings: list[Awaitable[Reading]] = [_host(rig, name) for name in rig.hosts]
    readings += [_target(rig, target) for target in rig.targets.values()]
    readings += [
        _probe(rig, "probe", f"{name}: {prober.name}", prober, name in provided)
        for name, prober in rig.component_probers.items()
    ]
    readings += [_probe(rig, "service", prober.name, prober, bool(provided)) for prober in rig.service]
    readings += [_probe(rig, "guard", prober.name, prober, False) for prober in rig.guards]
    try:
        return tuple(await asyncio.gather(*readings))
    finally:
        await rig.close()


async def _host(rig: Rig, name: str) -> Reading:
    try:
        done = await rig.hosts.transport(name).run("true", deadline_s=rig.hosts[name].connect_timeout + 5)
        done.check("a command")
    except (TargetError, ValueError) as error:
        return Reading("host", name, "failed", rig.scrub(str(error)))
    return Reading("host", name, "ok", "logged in")


async def _target(rig: Rig, target: Target) -> Reading:
    if not target.driver.readable:
        return Reading("target", target.name, "skipped", "its driver cannot read it back")
    state, cause = await Target(target.name, target.driver).read(State.UP)
    if state is State.DOWN and target.provided:
        return Reading("target", target.name, "skipped", "a run starts it")
    return Reading("target", target.name, "ok" if state is State.UP else "failed", rig.scrub(cause) or "up")


async def _probe(
    rig: Rig, kind: Literal["probe", "service", "guard"], name: str, prober: Prober, started_later: bool
) -> Reading:
    answer = await prober.ask()
    if answer.state == UP:
        return Reading(kind, name, "ok", "passes")
    if started_later:
        return Reading(kind, name, "skipped", f"{rig.scrub(answer.cause)}; a run starts its program")
    return Reading(kind, name, "failed", rig.scrub(answer.cause))
