"""One component's driver and probe, and the rule that no action counts until it is read back."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import replace

from ...analysis._internal import DOWN, UP, Action
from ...injectors._internal import Act, Driver, State, TargetError
from .._clock import now, sleep_until
from .._probes.probe import Prober

ATTEMPTS = 3
"""Enough to outlast a lost packet or a dropped connection. More would only delay the news of a failure."""
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.5, 8.0
"""After an error the action is sent again, with the pause doubled each time: soon after a passing error,
and gently to a host that is starting."""
_WANTED = {"fail": State.DOWN, "repair": State.UP}
_PROBE_STATES = {UP: State.UP, DOWN: State.DOWN}


class Target:
    """Sends a component's faults and repairs, confirms them, and retries those that did not take effect."""

    def __init__(self, name: str, driver: Driver, prober: Prober | None = None) -> None:
        self.name = name
        self.driver = driver
        self.prober = prober
        self.verifiable = driver.readable or prober is not None
        """Without a way to read it back, an action that reports no error has to be believed."""
        self.started_by_run = type(driver).set_up is not Driver.set_up
        """The harness starts it for the run, and removes it afterwards."""
        self.why_unconfirmed = ""
        """Why the action under way is not confirmed yet."""
        self.unconfirmed_since_s = 0.0
        self._changed_s: float | None = None

    async def call(self, method: Callable[[], Awaitable[object]]) -> str | None:
        """Call the driver under its deadline. Return what went wrong, if anything did."""
        try:
            # A driver's own time-out says more than ours, so it may come first.
            async with asyncio.timeout(self.driver.deadline_s + 1):
                await method()
        except TargetError as error:
            return str(error)
        except TimeoutError:
            return f"no answer within {self.driver.deadline_s:g} s"
        except Exception as error:  # a driver's bug must not keep the other targets from being restored
            return f"{type(error).__name__}: {error}"
        return None

    async def read(self, wanted: State) -> tuple[State, str]:
        """The state is the wanted one only if driver and probe both say so. The text says why it is not."""
        if not self.verifiable:
            return State.UNKNOWN, "it has no probe"
        if self.driver.readable:
            state = State.UNKNOWN

            async def read_driver() -> None:
                nonlocal state
                state = await self.driver.state()

            error = await self.call(read_driver)
            if state is not wanted:
                return state, error or f"it reads as {state.value}"
        if self.prober:
            answer = await self.prober.ask()
            if (state := _PROBE_STATES.get(answer.state, State.UNKNOWN)) is not wanted:
                return state, f"its probe {self.prober.name} " + (
                    f"does not pass ({answer.cause})" if answer.cause else "still passes"
                )
        return wanted, ""

    async def reads_up(self) -> bool:
        return (await self.read(State.UP))[0] is State.UP

    async def wait_out_dwell(self) -> None:
        """Wait until the target may be switched again."""
        # Before the first action here, an earlier process may have switched it a moment ago.
        await sleep_until((now() if self._changed_s is None else self._changed_s) + self.driver.dwell_s)

    async def perform(self, act: Act, action: Action, attempts: int = ATTEMPTS) -> Action:
        """Send, read back and retry. Return the action as it ended: confirmed or failed."""
        errors: list[str | None] = []

        async def send() -> str | None:
            errors.append(await self.call(self.driver.fail if act == "fail" else self.driver.repair))
            return errors[-1]

        troubles: dict[str | None, None] = {}
        for attempt in range(1, attempts + 1):
            try:
                why_unconfirmed = await self._attempt(send, _WANTED[act], last=attempt == attempts)
            finally:
                self._changed_s, self.why_unconfirmed = now(), ""
            troubles |= dict.fromkeys([*errors, why_unconfirmed])
            action = replace(action, attempts=len(errors), detail="; ".join(filter(None, troubles)))
            if why_unconfirmed is None:
                return replace(action, confirmed_s=now(), outcome="confirmed")
        return replace(action, outcome="failed")

    async def _attempt(
        self, send: Callable[[], Awaitable[str | None]], wanted: State, last: bool
    ) -> str | None:
        """Send, and read back whatever the driver answered: a PDU may report an error and switch anyway."""
        deadline_s = now() + self.driver.deadline_s
        error = await send()
        began_s = self.unconfirmed_since_s = now()
        # After an error there is less to wait for, but a host that is starting needs time.
        grace_s = self.driver.deadline_s / 3 if self.driver.remote else min(0.5, self.driver.deadline_s)
        pause_s = _FIRST_PAUSE_S
        again_s = began_s + pause_s
        while True:
            if self.verifiable:
                state, self.why_unconfirmed = await self.read(wanted)
                if state is wanted:
                    return None
                hopeless = bool(error) and state in (State.UP, State.DOWN)
            elif not error or last:
                return error
            else:
                hopeless, self.why_unconfirmed = True, error
            if now() >= began_s + grace_s and (hopeless or now() >= deadline_s):
                return self.why_unconfirmed
            if error and now() >= again_s:
                sent_s = now()
                if not (error := await send()):
                    deadline_s = sent_s + self.driver.deadline_s
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
                again_s = now() + pause_s
            else:
                await asyncio.sleep(max(min((now() - began_s) / 20, 0.25), self.driver.poll_s))
