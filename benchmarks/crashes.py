"""Kill the controller with SIGKILL at random moments, and check that every target is restored.

python benchmarks/crashes.py [KILLS]
"""

import argparse
import os
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "harness"))

from crash_trial import Crash, crash
from support.flag_lab import FlagLab


def trial(seed: int) -> Crash:
    with tempfile.TemporaryDirectory() as folder, closing(FlagLab(Path(folder))) as lab:
        outcome: Crash = crash(lab, seed)
        return outcome


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kills", type=int, nargs="?", default=200, help="default: %(default)s")
    kills = parser.parse_args().kills
    with tempfile.TemporaryDirectory() as locks, ThreadPoolExecutor(os.cpu_count()) as pool:
        os.environ["NINELAB_LOCK_DIR"] = locks
        crashes = list(pool.map(trial, range(kills)))
    left = sum(bool(each.left_failed) for each in crashes)
    unsound = sum(not each.store_sound for each in crashes)
    lost_s = max(each.lost_s for each in crashes)
    print(f"kills                    {dict(Counter(each.moment for each in crashes))}")
    print(f"with an action under way {sum(each.mid_action for each in crashes)}")
    print(f"with a target failed     {sum(each.failed_at_kill for each in crashes)}")
    print(f"targets left failed      {left}")
    print(f"stores that did not open {unsound}")
    print(f"slowest restore          {max(each.restored_after_s for each in crashes):.2f} s")
    print(f"most observation lost    {lost_s:.2f} s")
    sys.exit(bool(left or unsound or lost_s > 1))


if __name__ == "__main__":
    main()
