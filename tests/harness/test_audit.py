"""Planted errors of structure, found by the audit and by the diagnosis."""

import json

import pytest

from ninelab.harness._commands.audit import auditor_for, perform
from support import ninelab, ninelab_json
from support.planted import planted_system
from support.virtual_lab import VirtualLab


def audited(folder, data, truth, **options):
    lab = VirtualLab(data | {"campaign": {"probe_interval": "2s"}}, truth, **options)
    auditor = auditor_for(lab.study, 100)
    lab.conduct(folder, lambda context: perform(context, auditor))
    assert not lab.down
    return auditor.result()


def named(findings):
    return [(finding.kind, finding.components) for finding in findings]


@pytest.mark.slow
def test_the_audit_names_the_planted_error_of_100_systems_and_none_in_their_right_models(tmp_path):
    for seed in range(100):
        system = planted_system(seed)
        wrong = audited(tmp_path / f"wrong{seed}", system.data, system.truly, fail_s=0.01, repair_s=0.05)
        assert wrong.verdict == "refuted", seed
        found, planted = named(wrong.findings), (system.kind, system.components)
        assert planted in found, seed
        # Failing a host shows the same error again, through its guests.
        assert all(each == planted or "host" in each[1] for each in found), seed
        right = audited(tmp_path / f"right{seed}", system.data, system.as_modelled)
        assert (right.verdict, right.findings, right.complete) == ("consistent", (), True), seed


def structural(result):
    kinds = ("hidden_single_point_of_failure", "hidden_cut_set", "unknown_redundancy")
    return [(each["kind"], each["components"]) for each in result["findings"] if each["kind"] in kinds]


@pytest.mark.slow
def test_a_hidden_single_point_of_failure_among_live_processes(lab):
    lab.truth = lambda down: "a" not in down and not {"b", "c"} <= down
    parts = {name: lab.component(name, "0.35s", "0.3s") for name in "abc"}
    lab.write(parts, "a or b or c", stop={"cycles": 30})
    plan = ninelab_json("audit", lab.file, "--dry-run")
    assert {"down": ["a", "b", "c"], "expect_up": False} in plan["trials"]

    found = structural(ninelab_json("audit", lab.file, "--out", lab.folder / "audit", code=3))
    assert sorted(found) == [("hidden_cut_set", ["b", "c"]), ("hidden_single_point_of_failure", ["a"])]
    assert not lab.down
    assert ",service,down" in ninelab("export", lab.folder / "audit").stdout
    diagnosed = structural(ninelab_json("run", lab.file, "--out", lab.out, code=3))
    assert ("hidden_single_point_of_failure", ["a"]) in diagnosed
    assert all(finding in found for finding in diagnosed)

    lab.file.write_text(json.dumps(json.loads(lab.file.read_text()) | {"model": "a and (b or c)"}))
    right = ninelab_json("audit", lab.file, "--out", lab.folder / "right")
    assert (right["verdict"], right["findings"], right["covered"]) == ("consistent", [], 1)
