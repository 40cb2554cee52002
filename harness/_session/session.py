"""Running one experiment under a guardian. However it ends, the targets are restored after it."""

import asyncio
import gc
import logging
from collections.abc import Awaitable, Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

from .._clock import now
from .._errors import RestoreError, RunError
from .._safety.guardian_client import GuardianClient, Stalled
from .._safety.locks import TargetLocks
from .._safety.loop import run_guarded
from .._safety.restore import Restorer, describe_unrestored, restore_and_tear_down
from .._store.journal import Journal
from .._study.study import Study
from .._testbed.context import RunContext
from .._testbed.live import LiveTestbed

Experiment = Callable[[RunContext], Awaitable[None]]
_HEARTBEAT_S = 0.25
_LOCK_CHECK_EVERY = 20


class RunSession:
    """The controller's side of a run: its signals, its heartbeat, its guardian and its final status.

    Without ``locks`` nothing is touched, so there is no guardian, and a signal is a normal end.
    """

    def __init__(
        self, study: Study, folder: Path, locks: TargetLocks | None, say: Callable[[str], None]
    ) -> None:
        self._study = study
        self._folder = folder
        self._locks = locks
        self._say = say
        self._guardian = GuardianClient(study._testbed, folder, locks.descriptors) if locks else None
        self._signal: str | None = None
        self._experimenting: asyncio.Task[None] | None = None

    def run(self, experiment: Experiment) -> list[str]:
        """Run the experiment, then restore. Return the targets that had to be repaired at the end."""
        try:
            return run_guarded(self._run(experiment), self._on_signal)
        finally:
            if self._guardian:
                self._guardian.hand_over()

    def _on_signal(self, name: str) -> None:
        first, self._signal = self._signal is None, self._signal or name
        if first and self._experimenting and self._experimenting.cancel():
            self._say(f"\n{name}: stopping." + (" Restoring the targets first." if self._locks else ""))
        elif self._locks:
            self._say(f"\n{name}: still restoring the targets, which cannot be cut short.")

    async def _run(self, experiment: Experiment) -> list[str]:
        testbed = LiveTestbed(self._study._testbed, self._folder)
        with (
            closing(Journal(self._folder, testbed.scrub)) as journal,
            _warnings_noted(journal),
            _imports_frozen(),
        ):
            context = RunContext(self._study, testbed, journal, self._say, lambda: self._check(journal))
            heartbeat = asyncio.create_task(_heartbeat(journal))
            self._experimenting = asyncio.create_task(self._experiment(context, experiment))
            await asyncio.wait([self._experimenting])
            error = None if self._experimenting.cancelled() else _first_cause(self._experimenting.exception())
            if error is None and not (self._experimenting.cancelled() and self._locks):
                journal.meta = replace(journal.meta, complete=True)
            restorer = Restorer.of(testbed, journal)
            if self._locks:
                journal.set_status("restoring")
                restorer = await restore_and_tear_down(testbed, journal)
            heartbeat.cancel()
            await testbed.close()
            try:
                await self._conclude(context, error, restorer)
            finally:
                if self._guardian:
                    await self._guardian.dismiss()
        return restorer.repaired

    async def _conclude(self, context: RunContext, error: BaseException | None, restorer: Restorer) -> None:
        journal = context.journal
        cause = context.testbed.scrub(str(error)) if error else f"it was interrupted by {self._signal}"
        if restorer.unrestored:
            message = describe_unrestored(context.testbed, restorer.unrestored, self._folder)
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
        if journal.segment and journal.meta.kind != "audit":
            lines.append(f"What was measured is kept in {self._folder}, and --resume goes on with it.")
        raise RunError("\n".join(lines)) from error

    async def _experiment(self, context: RunContext, experiment: Experiment) -> None:
        context.journal.set_status("starting")
        if self._guardian:
            await self._guardian.start()
            left_over = context.journal.intents or context.journal.meta.set_up
            if left_over and (await restore_and_tear_down(context.testbed, context.journal)).unrestored:
                raise RunError("the run cannot go on, since what it left failed could not be restored")
        while True:
            self._stop_if_signalled()
            try:
                async with asyncio.TaskGroup() as tasks:
                    checking = tasks.create_task(self._keep_checking(context))
                    await experiment(context)
                    checking.cancel()
                break
            except* Stalled:
                pass
            self._stop_if_signalled()
            await self._recover(context)

    def _stop_if_signalled(self) -> None:
        """A task group that fails while it is being cancelled drops the cancellation."""
        if self._signal:
            raise asyncio.CancelledError

    async def _recover(self, context: RunContext) -> None:
        """After a long stall the guardian may have repaired targets. Start again from all up."""
        assert self._guardian
        context.journal.note(
            "stalled", "The harness was stalled, so the targets were restored and it began anew"
        )
        context.journal.phase = "restore"
        await self._guardian.rejoin()
        restorer = Restorer.of(context.testbed, context.journal)
        await restorer.restore()
        if restorer.unrestored:
            raise RunError("the harness was stalled, and could not restore its targets to go on")

    def _check(self, journal: Journal) -> None:
        if self._guardian:
            self._guardian.check()
        journal.check()

    async def _keep_checking(self, context: RunContext) -> None:
        while True:
            for _ in range(_LOCK_CHECK_EVERY):
                await asyncio.sleep(_HEARTBEAT_S)
                context.check()
            if self._locks:
                self._locks.check()


async def _heartbeat(journal: Journal) -> None:
    while True:
        journal.meta = replace(journal.meta, pulse_s=now())
        await asyncio.sleep(_HEARTBEAT_S)


def _first_cause(error: BaseException | None) -> BaseException | None:
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    return error


@contextmanager
def _warnings_noted(journal: Journal) -> Iterator[None]:
    """A driver's warning, such as of a lease that ran out, belongs in the verdict."""

    class NoteWriter(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            journal.note("driver", record.getMessage().rstrip("."))

    logger, handler = logging.getLogger("ninelab"), NoteWriter(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


@contextmanager
def _imports_frozen() -> Iterator[None]:
    """A full garbage collection over all imported modules would hold up the loop for tens of milliseconds."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
