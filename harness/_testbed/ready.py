"""The first step of every experiment: starting the run's own programs, and checking that all is up."""

from dataclasses import replace

from ...injectors._internal import Driver, State
from .._errors import RunError
from .context import RunContext
from .live import why_still_down

_START_TIMEOUT_S = 1.0
"""A testbed that is already running should pass at once. This allows for one slow answer."""
_SET_UP_TIMEOUT_S = 10.0
"""Programs that were started a moment ago get this long to answer their probes."""


async def make_ready(context: RunContext) -> None:
    """Start what the harness provides, and see that all is up before anything is failed."""
    testbed, journal = context.testbed, context.journal
    targets = [testbed.targets[name] for name in testbed.descendants(None) if name in testbed.targets]
    started_by_run = [target for target in targets if target.started_by_run]
    for target in started_by_run:
        if target.name not in journal.meta.set_up:
            if not (error := await target.call(target.driver.state)):
                journal.meta = replace(journal.meta, set_up=(*journal.meta.set_up, target.name))
                await journal.durable()
                error = await target.call(target.driver.set_up)
            if error:
                raise RunError(f"{target.name} could not be started: {error}")
    timeout_s = _SET_UP_TIMEOUT_S if started_by_run else _START_TIMEOUT_S
    if cause := await why_still_down(testbed.service, timeout_s):
        raise RunError(f"the service is down before any fault, or its probe is wrong: {cause}")
    if cause := await why_still_down(testbed.guards, _START_TIMEOUT_S):
        raise RunError(f"a guard probe fails before any fault: {cause}")
    for target in targets:
        if target.prober:
            await why_still_down([target.prober], timeout_s)
        if target.verifiable and (reading := await target.read(State.UP))[0] is not State.UP:
            raise RunError(f"{target.name} is not up before any fault: {reading[1]}")
        if error := await target.call(target.driver.check_ready):
            raise RunError(f"{target.name} cannot be failed and repaired: {error}")
    for target in targets:
        if type(target.driver).prove_repair is not Driver.prove_repair:
            await journal.intend(target.name)
            if error := await target.call(target.driver.prove_repair):
                raise RunError(f"{target.name} could not be repaired if it were failed: {error}")
            journal.clear_intent(target.name)
