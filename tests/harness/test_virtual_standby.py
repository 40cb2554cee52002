"""A standby pair that ninelab switches, on a virtual clock: switch-overs take as long as faults do."""

import asyncio
from dataclasses import dataclass, replace

import pytest

from ninelab.analysis import analyze
from support.virtual_lab import VirtualLab

STUDY = {
    "time_unit": "s",
    "components": {
        "main": {"mttf": 1, "mttr": 2},
        "spare": {"mttf": 1e6, "mttr": 1, "standby": {"for": "main", "idle_mttf": 1e6, "switch": 0.5}},
    },
    "model": "main or spare",
    "campaign": {"seed": 1, "probe_interval": "25ms", "stop": {"cycles": 40}},
}


@dataclass
class Pair(VirtualLab):
    """Each action has its effect half-way through the 0.2 s that it takes."""

    loses_its_address: bool = False

    async def fail(self, name):
        await super().fail(name)
        if self.loses_its_address and self.active == name:
            self.active = None
        await asyncio.sleep(0.1)

    async def repair(self, name):
        await super().repair(name)
        await asyncio.sleep(0.1)

    async def activate(self, name):
        await asyncio.sleep(0.1)
        self.active = name
        await asyncio.sleep(0.1)


def campaign(folder, **truth):
    lab = Pair(
        STUDY,
        lambda down: lab.active not in {None, *down},
        fail_s=0.1,
        repair_s=0.1,
        activated=("main", "spare"),
        active="main",
        **truth,
    )
    with pytest.MonkeyPatch.context() as patch:  # the replay needs no simulated prediction, which is slow
        patch.setattr("ninelab.analysis._prediction.predict._SMALL_ERROR", 10)
        return lab.run(folder)


@pytest.mark.parametrize("probed", [False, True], ids=["unprobed", "probed"])
@pytest.mark.parametrize("loses_its_address", [False, True], ids=["keeps", "loses"])
def test_the_replay_of_a_right_model_gives_the_measured_downtime(tmp_path, probed, loses_its_address):
    record = campaign(tmp_path, probed=probed, loses_its_address=loses_its_address)
    analysis = analyze(record, confidence=0.999)
    assert analysis.replay.ratio == pytest.approx(1, abs=0.025)
    assert (analysis.verdict, analysis.findings) == ("consistent", ())


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    return campaign(tmp_path_factory.mktemp("run"), probed=True)


def test_the_time_that_a_switch_over_takes_is_not_part_of_the_primarys_lags(record):
    main = record.conditions.latencies["main"]
    assert (main.fail_lag_s, main.repair_lag_s) == pytest.approx((-0.1, -0.1), abs=0.015)
    assert (main.added_down_s, main.added_up_s) == pytest.approx((0.2, 0.4), abs=0.02)


def test_a_fault_that_is_dated_before_the_switch_back_leaves_no_spare_in_service(record):
    latencies = record.conditions.latencies
    too_early = latencies | {"main": replace(latencies["main"], fail_lag_s=-0.39)}
    analysis = analyze(replace(record, conditions=replace(record.conditions, latencies=too_early)))
    assert analysis.replay.unexplained_down_s == 0
