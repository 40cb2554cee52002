"""A small run of benchmarks/coverage_study.py. The bounds allow for its few runs."""

import runpy

import pytest

from support import ROOT

STUDY = runpy.run_path(str(ROOT / "benchmarks" / "coverage_study.py"))
RUNS = 200


def test_the_studys_chains_have_their_known_values():
    processes = STUDY["PROCESSES"]
    assert 1 / (1 + processes["VoD chain"].ratio) == pytest.approx(0.2921767530, abs=1e-10)
    assert processes["redundant pair"].ratio == pytest.approx(1 / 120)


@pytest.mark.parametrize(
    ("name", "stop"), [*((name, 200) for name in STUDY["PROCESSES"]), ("lognormal repairs (sigma 1.5)", 0.4)]
)
@pytest.mark.slow
def test_a_right_model_is_seldom_refuted(name, stop):
    counts = STUDY["tally"]((name, stop, range(RUNS)))
    assert counts["right"] <= 0.09 * RUNS
    if name == "exponential repairs":
        assert min(counts["too_little"], counts["too_much"]) >= 0.9 * RUNS
    if "slow" in name:
        assert counts["keesee"] < 0.65 * RUNS
