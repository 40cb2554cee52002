"""Against real Docker and Podman engines."""

import json
import subprocess
import time

import pytest

from ninelab.injectors import State, TargetError
from support import EXAMPLES, NINELAB


@pytest.mark.parametrize("name", ["docker", "podman"])
def test_a_restart_policy_does_not_end_a_fault_and_nothing_is_deleted(name, request, controllers):
    engine, controller = request.getfixturevalue(name), controllers()
    with engine.container("eager", "sleep 200", "--restart=always"):
        driver = controller.driver("container", name="eager", engine=name)
        controller.do(driver.fail())
        time.sleep(1)
        controller.wait_for(driver, State.DOWN)
    with engine.container("fleeting", "sleep 200", "--rm"):
        driver = controller.driver("container", name="fleeting", engine=name)
        for call in (driver.check_ready, driver.fail):
            with pytest.raises(TargetError, match="--rm"):
                controller.do(call())
        assert controller.do(driver.state()) is State.UP
    with pytest.raises(TargetError, match="misspelt"):
        controller.do(controller.driver("container", name="misspelt", engine=name).state())


def test_an_engine_on_another_machine_needs_consent(controllers, monkeypatch):
    for address, remote in {"unix:///run/other.sock": False, "ssh://node.example": True}.items():
        monkeypatch.setenv("DOCKER_HOST", address)
        assert controllers().driver("container", name="web").remote == remote


def test_the_example_runs_and_leaves_its_containers_running(docker, tmp_path):
    study = (EXAMPLES / "containers/study.yaml").read_text()
    (tmp_path / "study.yaml").write_text(
        study.replace("stop: {cycles: 40}", "rehearsals: 1, stop: {cycles: 2}")
    )
    with (
        docker.container("web1", "httpd -f -h /etc -p 127.0.0.1:18081"),
        docker.container("web2", "httpd -f -h /etc -p 127.0.0.1:18082"),
    ):
        command = [*docker.enter, *NINELAB, "run", "study.yaml", "--out", "run", "--json"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.stdout, done.stderr
        assert 0 < json.loads(done.stdout)["measured"]["availability"] < 1
        assert docker("inspect", "--format", "{{.State.Status}}", "web1", "web2").split() == ["running"] * 2
