"""``any`` and ``atleast`` probes."""

import asyncio
import itertools
import socket

import jsonschema
import pytest

from ninelab._base.document import Document, parse_document
from ninelab._base.errors import InputError
from ninelab.harness import check_live
from ninelab.harness._probes.group import GroupOptions, GroupProbe
from ninelab.harness._probes.probe import Answer
from ninelab.harness._study.json_schema import study_schema
from ninelab.harness._study.study import build_study
from ninelab.harness._testbed.live import LiveTestbed

UP, DOWN, UNOBSERVED = 1, 0, -1


class Member:
    """A prober that gives one answer, or with None never answers."""

    name, remote = "member", False

    def __init__(self, state):
        self.state, self.probe = state, self

    async def ask(self):
        if self.state is None:
            await asyncio.Event().wait()
        return Answer(self.state)


def test_a_group_answers_as_soon_as_the_members_that_are_left_cannot_change_the_outcome():
    def outcome(states, needed):
        possible = {states.count(UP) + extra >= needed for extra in range(states.count(UNOBSERVED) + 1)}
        return UNOBSERVED if len(possible) == 2 else int(possible.pop())

    async def compare(states, needed):
        endings = itertools.product(*[(UP, DOWN, UNOBSERVED) if s is None else (s,) for s in states])
        outcomes = {outcome(ending, needed) for ending in endings}
        task = asyncio.create_task(GroupProbe(GroupOptions(atleast=needed), [*map(Member, states)]).decide())
        for _ in range(10):
            await asyncio.sleep(0)
        assert (task.result().state if task.done() else None) == (
            min(outcomes) if len(outcomes) == 1 else None
        )

    for needed in (1, 2, 3):
        for states in itertools.product((UP, DOWN, UNOBSERVED, None), repeat=3):
            asyncio.run(compare(states, needed))


def study_of(probe, folder):
    return build_study(Document({"service": {"probes": [probe]}}), {}, folder)


@pytest.mark.parametrize(
    ("other", "timeout", "expected"),
    [("true", "1h", (UP, False)), ("false", "0.2s", (DOWN, True)), ("no-such", "0.2s", (UNOBSERVED, False))],
)
def test_a_member_that_hangs(tmp_path, other, timeout, expected):
    async def ask(probe):
        testbed = LiveTestbed(study_of(probe, tmp_path)._testbed, tmp_path)
        try:
            return await testbed.service[0].ask()
        finally:
            await testbed.close()

    with socket.create_server(("127.0.0.1", 0)) as silent:
        hanging = {"atleast": 1, "of": [{"http": f"http://127.0.0.1:{silent.getsockname()[1]}/"}]}
        answer = asyncio.run(
            ask({"any": [hanging, {"command": other, "timeout": "1min"}], "timeout": timeout})
        )
    assert (answer.state, answer.timed_out) == expected


def test_locks_consent_secrets_and_the_schema_see_the_members(tmp_path):
    inner = {"atleast": 1, "of": [{"http": "http://me:hush-hush@web.example/", "timeout": "7s"}]}
    probe = {"any": [{"tcp": "127.0.0.1:1"}, inner]}
    jsonschema.validate({"service": {"probes": [probe]}}, study_schema())
    testbed = LiveTestbed(study_of(probe, tmp_path)._testbed, tmp_path)
    (prober,) = testbed.service
    assert prober.name == "any(tcp://127.0.0.1:1, any(http://me:<secret>@web.example/))"
    assert prober.probe.remote and prober.timeout_s == 7
    assert len(testbed.identities()) == 2


def test_a_live_check_reads_every_member(tmp_path):
    probe = {"any": [{"command": name} for name in ("true", "false", "no-such")], "timeout": "1min"}
    results = [reading.result for reading in check_live(study_of(probe, tmp_path))]
    assert results == ["ok", "ok", "skipped", "failed"]


@pytest.mark.parametrize(
    ("probe", "cause"),
    [
        ("{any: []}", "expected a list of probes"),
        ("{atleast: 2}", "of: expected a list of probes"),
        ("{atleast: 2, of: [{command: x}]}", "2 of 1 probes can never pass"),
        ("{atleast: 0, of: [{command: x}]}", "atleast: should be greater than or equal to 1"),
        ("{any: [{htp: x}]}", r"unknown probe 'htp' in service.probes\[0\].any\[0\]"),
        ("{any: [{http: 'http://a.example', data: x, json: y}]}", "give `data` or `json`"),
    ],
)
def test_bad_groups(tmp_path, probe, cause):
    with pytest.raises(InputError, match=cause) as error:
        build_study(parse_document(f"service:\n  probes:\n    - {probe}\n", "s.yaml"), {}, tmp_path)
    assert error.value.line == 3
