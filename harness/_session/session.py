"""The frame around every experiment. However the experiment ends, the targets are restored after it."""

import asyncio
import gc
import logging
from collections.abc import Awaitable, Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from .._campaign.campaign import Bench
from .._clock import now
from .._errors import RestoreError, RunError
from .._safety.guardian_client import Stalled, Tether
from .._safety.locks import TargetLocks
from .._safety.loop import run_guarded
from .._safety.restore import Mender, explain, wind_up
from .._store.journal import Journal
from .._study.study import Study
from .._testbed.live import Rig

Experiment = Callable[[Bench], Awaitable[None]]
_PULSE_S = 0.25
_LOCK_CHECK_EVERY = 20


class Lab:
    """Without ``locks`` nothing is touched, so there is no guardian, and a signal is a normal end."""

    def __init__(
        self, study: Study, folder: Path, locks: TargetLocks | None, say: Callable[[str], None]
    ) -> None:
        self._study = study
        self._folder = folder
        self._locks = locks
        self._say = say
        self._tether = Tether(study._testbed, folder, locks.descriptors) if locks else None
        self._signal: str | None = None
        self._experimenting: asyncio.Task[None] | None = None

    def conduct(self, experiment: Experiment) -> list[str]:
        """Run the experiment, then restore. Return the targets that had to be repaired at the end."""
        try:
            return run_guarded(self._conduct(experiment), self._on_signal)
        finally:
            if self._tether:
                self._tether.cut()

    def _on_signal(self, name: str) -> None:
        first, self._signal = self._signal is None, self._signal or name
        if first and self._experimenting and self._experimenting.cancel():
            self._say(f"\n{name}: stopping." + (" Restoring the targets first." if self._locks else ""))
        elif self._locks:
            self._say(f"\n{name}: still restoring the targets, which cannot be cut short.")

    async def _conduct(self, experiment: Experiment) -> list[str]:
        rig = Rig(self._study._testbed, self._folder)
        with closing(Journal(self._folder, rig.scrub)) as journal, _warnings_noted(journal), _steady_memory():
            bench = Bench(self._study, rig, journal, self._say, lambda: self._check(journal))
            pulse = asyncio.create_task(_pulse(journal))
            self._experimenting = asyncio.create_task(self._experiment(bench, experiment))
            await asyncio.wait([self._experimenting])
            error = None if self._experimenting.cancelled() else _first_cause(self._experimenting.exception())
            if error is None and not (self._experimenting.cancelled() and self._locks):
                journal.set(complete=True)
            mender = Mender.of(rig, journal)
            if self._locks:
                journal.set_status("restoring")
                mender = await wind_up(rig, journal)
            pulse.cancel()
            await rig.close()
            try:
                await self._conclude(bench, error, mender)
            finally:
                if self._tether:
                    await self._tether.dismiss()
        return mender.repaired

    async def _conclude(self, bench: Bench, error: BaseException | None, mender: Mender) -> None:
        journal = bench.journal
        cause = bench.rig.scrub(str(error)) if error else f"it was interrupted by {self._signal}"
        if mender.unrestored:
            message = explain(bench.rig, mender.unrestored, self._folder)
            journal.set_status("unrestored", message)
            raise RestoreError(message if error is None else f"{cause}\n{message}") from error
        if error is None and not (self._experimenting and self._experimenting.cancelled() and self._locks):
            journal.set_status("finished")
            await journal.durable()
            return
        journal.set_status("failed" if error else "interrupted", cause)
        if error and not isinstance(error, RunError | OSError):
            raise error
        lines = [cause if error else f"the run was interrupted by {self._signal}"]
        lines.append("Every target is restored." if journal.touched else "Nothing was failed.")
        if journal.segment:
            lines.append(f"What was measured is kept in {self._folder}, and --resume goes on with it.")
        raise RunError("\n".join(lines)) from error

    async def _experiment(self, bench: Bench, experiment: Experiment) -> None:
        bench.journal.set_status("starting")
        if self._tether:
            await self._tether.start()
            left_over = bench.journal.intents or bench.journal.meta["set_up"]
            if left_over and (await wind_up(bench.rig, bench.journal)).unrestored:
                raise RunError("the run cannot go on, since what it left failed could not be restored")
        while True:
            self._heed_signal()
            try:
                async with asyncio.TaskGroup() as tasks:
                    checking = tasks.create_task(self._keep_checking(bench))
                    await experiment(bench)
                    checking.cancel()
                break
            except* Stalled:
                pass
            self._heed_signal()
            await self._recover(bench)

    def _heed_signal(self) -> None:
        """A task group that fails while it is being cancelled drops the cancellation."""
        if self._signal:
            raise asyncio.CancelledError

    async def _recover(self, bench: Bench) -> None:
        """After a long stall the guardian may have repaired targets. Start again from all up."""
        assert self._tether
        bench.journal.note(
            "stalled", "The harness was stalled, so the targets were restored and it began anew"
        )
        bench.journal.phase = "restore"
        await self._tether.rejoin()
        mender = Mender.of(bench.rig, bench.journal)
        await mender.mend()
        if mender.unrestored:
            raise RunError("the harness was stalled, and could not restore its targets to go on")

    def _check(self, journal: Journal) -> None:
        if self._tether:
            self._tether.check()
        journal.check()

    async def _keep_checking(self, bench: Bench) -> None:
        while True:
            for _ in range(_LOCK_CHECK_EVERY):
                await asyncio.sleep(_PULSE_S)
                bench.check()
            if self._locks:
                self._locks.check()


async def _pulse(journal: Journal) -> None:
    while True:
        journal.set(pulse_s=now())
        await asyncio.sleep(_PULSE_S)


def _first_cause(error: BaseException | None) -> BaseException | None:
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    return error


@contextmanager
def _warnings_noted(journal: Journal) -> Iterator[None]:
    """A driver's warning, such as of a lease that ran out, belongs in the verdict."""

    class Noter(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            journal.note("driver", record.getMessage().rstrip("."))

    logger, handler = logging.getLogger("ninelab"), Noter(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


@contextmanager
def _steady_memory() -> Iterator[None]:
    """A full garbage collection over all imported modules would hold up the loop for tens of milliseconds."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
