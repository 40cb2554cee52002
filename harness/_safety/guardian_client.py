"""The controller's end of its pipe to the guardian."""

import asyncio
import os
import pickle
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from ..._base.threads import in_thread
from .._clock import now
from .._errors import RunError
from .._study.testbed import TestbedSpec

BEAT, ASK, DISMISS, ANSWER = b".", b"?", b"q", b"!"
HANG_S = 5.0
"""The silence after which the guardian restores: twenty heartbeats, more than a busy machine loses."""
_STALL_S = 4.0
"""Shorter than HANG_S, so a controller that wakes always knows if the guardian may have stepped in."""
_BEAT_S = 0.25
_LOG_NAME = "guardian.log"


class Stalled(Exception):
    """The controller was silent for so long that it no longer knows the state of its targets."""


class GuardianClient:
    """Starts the guardian's process, sends it heartbeats, and dismisses it."""

    def __init__(self, spec: TestbedSpec, folder: Path, locks: tuple[int, ...]) -> None:
        self._pickled_spec = pickle.dumps(sys.path) + pickle.dumps((spec, folder.absolute()))
        self._log = folder / _LOG_NAME
        self._locks = locks
        self._guardian: subprocess.Popen[bytes] | None = None
        self._beating: asyncio.Task[None] | None = None
        self._beat_s = 0.0
        self._stalled = False

    async def start(self) -> None:
        """Start a guardian, in a session of its own, and wait until it is ready."""
        await self.dismiss()
        with self._log.open("ab") as log:
            self._guardian = guardian = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.guardian"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                bufsize=0,
                pass_fds=self._locks,
                start_new_session=True,
            )
        await in_thread(lambda: self._send(self._pickled_spec))
        if not await self._answered(guardian):
            raise RunError(f"the guardian did not start: see {self._log}")
        self._stalled, self._beat_s = False, now()
        self._beating = asyncio.create_task(self._beat())

    def check(self) -> None:
        """Raise unless a guardian stands by and has not stepped in."""
        if self._stalled or now() - self._beat_s > _STALL_S:
            raise Stalled

    async def rejoin(self) -> None:
        """After a stall, wait until the guardian has finished with the targets. Replace it if it is gone."""
        if not (self._guardian and self._send(ASK) and await self._answered(self._guardian)):
            await self.start()
        self._stalled, self._beat_s = False, now()

    async def dismiss(self) -> None:
        if self._beating:
            self._beating.cancel()
        if guardian := self._guardian:
            if not (self._beating and self._send(DISMISS)):
                guardian.kill()
            self._guardian = self._beating = None
            await in_thread(guardian.communicate)
        with suppress(OSError):
            if self._log.stat().st_size == 0:
                self._log.unlink()

    def hand_over(self) -> None:
        """Leave the targets to a guardian that was never dismissed, as the controller's death would."""
        if self._guardian:
            self._guardian.communicate()

    async def _beat(self) -> None:
        while True:
            heard = self._send(BEAT)
            self._stalled |= not heard or now() - self._beat_s > _STALL_S
            self._beat_s = now()
            await asyncio.sleep(_BEAT_S)

    def _send(self, message: bytes) -> bool:
        assert self._guardian and self._guardian.stdin
        try:
            while message:
                message = message[os.write(self._guardian.stdin.fileno(), message) :]
        except BrokenPipeError:
            return False
        return True

    @staticmethod
    async def _answered(guardian: subprocess.Popen[bytes]) -> bool:
        assert guardian.stdout
        stdout = guardian.stdout
        return await in_thread(lambda: stdout.read(1)) == ANSWER
