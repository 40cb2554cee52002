"""Kill the controller with SIGKILL at random moments, and check that every target is restored.

Nearly all the CPU time of a kill would go into imports. So the controller and its guardian are forked from a
process that has made them, and there is no monitor. With --cold each is a real `ninelab run`.
"""

import argparse
import multiprocessing
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import traceback
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "harness"))

from crash_trial import Crash, crash
from ninelab import harness
from ninelab.harness._safety import guardian, guardian_client
from support.flag_lab import FlagLab


def fork(work: Callable[[], object]) -> SimpleNamespace:
    """Run ``work`` in a session of its own. The result is what the crash trial needs of a Popen."""
    if not (pid := os.fork()):
        try:
            os.setsid()
            work()
        except Exception:
            traceback.print_exc()
        finally:
            os._exit(0)
    return SimpleNamespace(pid=pid, send_signal=partial(os.kill, pid), wait=partial(os.waitpid, pid, 0))


def fork_controller(lab: FlagLab, command: str) -> SimpleNamespace:
    """The guardian is forked before the store is open, and is sent its files when it would be started."""

    def guard(link: socket.socket, other_end: socket.socket) -> None:
        other_end.close()
        if descriptors := socket.recv_fds(link, 1, 64)[1]:
            for place, descriptor in enumerate(descriptors[:3]):
                os.dup2(descriptor, place)
            sys.stdin = os.fdopen(0)
            guardian.main()

    def control() -> None:
        ours, theirs = socket.socketpair()
        process = fork(partial(guard, theirs, ours))

        def start_guardian(
            _: object, stderr: Any, pass_fds: tuple[int, ...], **__: object
        ) -> SimpleNamespace:
            (its_input, stdin), (stdout, its_output) = os.pipe(), os.pipe()
            socket.send_fds(ours, [b"."], [its_input, its_output, stderr.fileno(), *pass_fds])
            os.close(its_input), os.close(its_output)
            process.stdin, process.stdout = os.fdopen(stdin, "wb", 0), os.fdopen(stdout, "rb", 0)
            return process

        guardian_client.subprocess = SimpleNamespace(Popen=start_guardian, PIPE=subprocess.PIPE)
        getattr(harness, command)(harness.load_study(lab.file), lab.out)

    return fork(control)


def warm_up() -> None:
    """One short run, which imports all that the others need."""
    with tempfile.TemporaryDirectory() as folder, closing(FlagLab(Path(folder))) as lab:
        harness.run(harness.load_study(lab.write(stop={"duration": "0.2s"})), lab.out)
        harness.states_frame(lab.out)
        harness.forecast(harness.load_study(lab.file), lab.folder / "forecast", within_s=0.1)


def trial(seed: int, cold: bool, evidence: Path, command: str) -> Crash | None:
    """None if the trial itself failed. The folder of any trial that is not clean is kept."""
    with tempfile.TemporaryDirectory() as folder, closing(FlagLab(Path(folder))) as lab:
        os.environ["NINELAB_LOCK_DIR"] = f"{folder}/locks"
        started: list[SimpleNamespace] = []

        def start() -> SimpleNamespace:
            started.append(fork_controller(lab, command))
            return started[0]

        try:
            outcome = crash(lab, seed, None if cold else start, command)
            report = str(outcome)
        except AssertionError:
            outcome, report = None, traceback.format_exc()
            for controller in started:
                with suppress(ChildProcessError):
                    os.waitpid(controller.pid, os.WNOHANG)
                    controller.send_signal(9)
        if (
            not outcome
            or outcome.left_failed
            or outcome.damage
            or outcome.empty_timeline
            or outcome.lost_s > 1
        ):
            shutil.copytree(folder, evidence / str(seed), dirs_exist_ok=True)
            (evidence / str(seed) / "outcome.txt").write_text(f"{report}\nload {os.getloadavg()[0]:.1f}\n")
            print(f"seed {seed}: {report.splitlines()[-1]}; kept in {evidence / str(seed)}", flush=True)
        return outcome


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kills", type=int, nargs="?", default=200, help="default: %(default)s")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="kills under way at once")
    parser.add_argument("--command", choices=["run", "forecast"], default="run", help="what is killed")
    parser.add_argument("--cold", action="store_true", help="start each controller from the command line")
    parser.add_argument("--evidence", type=Path, default=Path("build/crashes"), help="default: %(default)s")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as locks:
        os.environ["NINELAB_LOCK_DIR"] = locks
        warm_up()
    with ProcessPoolExecutor(given.jobs, multiprocessing.get_context("fork")) as pool:
        seeds = range(given.first, given.first + given.kills)
        outcomes = list(
            pool.map(partial(trial, cold=given.cold, evidence=given.evidence, command=given.command), seeds)
        )
    crashes = [each for each in outcomes if each]
    left = sum(bool(each.left_failed) for each in crashes)
    damaged = sum(bool(each.damage) for each in crashes)
    lost_s = max((each.lost_s for each in crashes), default=0.0)
    print(f"kills                    {dict(Counter(each.moment for each in crashes))}")
    print(f"trials that broke down   {len(outcomes) - len(crashes)}")
    print(f"with an action under way {sum(each.mid_action for each in crashes)}")
    print(f"with a target failed     {sum(each.failed_at_kill for each in crashes)}")
    print(f"targets left failed      {left}")
    print(f"damaged stores           {damaged}")
    print(f"timelines still empty    {sum(each.empty_timeline for each in crashes)}")
    print(f"slowest restore          {max((each.restored_after_s for each in crashes), default=0):.2f} s")
    print(f"most observation lost    {lost_s:.2f} s")
    print(f"load average             {os.getloadavg()[1]:.1f}")
    sys.exit(bool(left or damaged or lost_s > 1 or len(crashes) < len(outcomes)))


if __name__ == "__main__":
    main()
