"""IPMI against OpenIPMI's simulator, and Redfish against sushy's emulator."""

import os
import signal
import time

import pytest

from ninelab.injectors import State, TargetError
from target_bmcs import ipmi_sim, sushy_emulator
from target_lab import growing


def test_a_bmc_that_refuses_or_is_gone_is_not_down_and_is_used_again_when_it_returns(controllers, tmp_path):
    controller = controllers()
    with ipmi_sim(tmp_path / "first") as bmc, ipmi_sim(tmp_path / "other") as other:
        driver = controller.driver("ipmi", **bmc.login)
        with pytest.raises(TargetError, match=r"cannot log in.*password"):
            controller.do(controller.driver("ipmi", **bmc.login | {"password": "wrong"}).fail())
        os.killpg(bmc.process.pid, signal.SIGKILL)
        waiting = controller.start(driver.state())
        assert controller.do(controller.driver("ipmi", "other", **other.login).state()) is State.UP
        with pytest.raises(TargetError, match="no answer"):
            waiting.result(120)
    with ipmi_sim(tmp_path / "again", bmc.login["port"]) as bmc:
        for _ in range(12):  # more than its ten sessions
            assert controller.do(driver.state()) is State.UP
        controller.do(driver.fail())
        time.sleep(0.2)
        assert not growing(bmc.heartbeat, 0.3)


def test_a_power_off_that_does_not_show_yet_is_waited_for_by_another_process(controllers, tmp_path):
    run, guardian = controllers(), controllers()
    with sushy_emulator(tmp_path / "bmc", ("one", "two"), delay_s=2, tls=True) as bmc:
        with pytest.raises(TargetError, match="are one, two"):
            run.do(run.driver("redfish", **bmc.login, verify=False).state())
        login = bmc.login | {"system": "one", "verify": "bmc/bmc.pem"}
        for wrong, cause in [
            ({"password": "wrong"}, "401"),
            ({"system": "three"}, "404"),
            ({"verify": True}, "certificate"),
        ]:
            with pytest.raises(TargetError, match=cause):
                run.do(run.driver("redfish", **login | wrong).fail())
        run.do(run.driver("redfish", **login).fail())
        heir = guardian.driver("redfish", **login)
        assert guardian.do(heir.state()) is not State.UP
        guardian.do(heir.repair())
        assert bmc.power("two") == "On"
        guardian.wait_for(heir, State.UP)
        time.sleep(2)
        assert bmc.power("one") == "On"
