"""The lab keys of a study file."""

import json

import jsonschema
import pytest

from ninelab._base.document import load_document
from ninelab.harness import dry_run, load_study, study_schema
from ninelab.models import InputError
from support import EXAMPLES, ninelab

STUDY = """\
parameters: {speed: 10, wait: 2s}
hosts:
  guest: {ssh: lab@guest.example}
components:
  web:
    mttf: 100h
    mttr: 1h
    inject: {command: {host: guest, fail: stop, repair: start, timeout: wait * 2}}
    probe: {http: "http://guest.example/"}
model: web
service:
  probes: [{http: "http://guest.example/", status: 200}, {tcp: "guest.example:22"}]
campaign:
  acceleration: speed
  time_scale: 3600
  probe_interval: 20ms
  stop: {cycles: 200, duration: 2h}
"""


def load(tmp_path, old="", new="", **overrides):
    assert old in STUDY
    (path := tmp_path / "study.yaml").write_text(STUDY.replace(old, new, 1))
    return load_study(path, overrides)


def test_times_and_parameters_are_worked_out(tmp_path):
    study = load(tmp_path, speed="50")
    (web,) = dry_run(study)
    assert (web.mttf_s, web.mttr_s, web.remote) == (pytest.approx(2), pytest.approx(1), True)
    assert study._testbed.injectors["web"].options.timeout == 4
    assert (study._campaign.probe_interval_s, study._campaign.stop.duration_s) == (0.02, 7200)


def test_letter_case_does_not_matter(tmp_path):
    study = load(tmp_path, "inject: {command: {host: guest, fail:", "Inject: {Command: {Host: guest, FAIL:")
    assert "stop" in dry_run(study)[0].fail


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        (
            "{command:",
            "{comand:",
            8,
            "unknown driver 'comand' in components.web.inject; did you mean 'command'?",
        ),
        ("repair: start", "repiar: start", 8, "did you mean 'repair'?"),
        ("host: guest", "host: gest", 8, "there is no host 'gest'; did you mean 'guest'?"),
        ("wait * 2", "5", 8, "give a unit, as in 5s"),
        ('probe: {http: "http:', 'probe: {http: "htp:', 9, "must be http:// or https://"),
        ('probe: {http: "http://guest.example/"}', "probe: http://guest.example/", 9, "expected a probe"),
        ('probe: {http: "http://guest.example/"}', "probe:", 9, "expected a probe"),
        ("guest.example:22", "guest.example", 12, "needs a port"),
        ("status: 200", "rtsp: x", 12, "one entry holds one probe"),
        ("  probes:", "  probe:", 12, "did you mean 'probes'?"),
        ("lab@guest.example", '"${NINELAB_UNSET}"', 3, "NINELAB_UNSET is not set"),
        ("acceleration: speed", "acceleration: sped", 14, "did you mean 'speed'?"),
        ("time_scale: 3600", "time_scale: 0", 15, "must be above 0"),
        ("20ms", "0ms", 16, "at least 0.001 s"),
        ("cycles: 200", "cycles: 2.5", 17, "whole number"),
        ("cycles: 200", "precision: 5", 17, "below 1"),
        ("  time_scale", "  timescale", 15, "did you mean 'time_scale'?"),
    ],
)
def test_an_error_names_file_line_and_cause(tmp_path, old, new, line, cause):
    with pytest.raises(InputError) as caught:
        load(tmp_path, old, new)
    assert (caught.value.file, caught.value.line) == (str(tmp_path / "study.yaml"), line)
    assert cause in caught.value.cause


@pytest.mark.parametrize("junk", [None, [], {}, [[1]], {"x": None}, 1e400, -1, True, "", "${", "a\x00"])
def test_no_value_under_a_lab_key_gives_a_traceback(tmp_path, junk):
    (path := tmp_path / "study.yaml").write_text(STUDY)
    data = load_document(path).data

    def spoiled(node):
        for key in range(len(node)) if isinstance(node, list) else node if isinstance(node, dict) else ():
            for value in (junk, *spoiled(node[key])):
                (copy := node.copy())[key] = value
                yield copy

    refused = 0
    for variant in spoiled(data):
        path.write_text(json.dumps(variant).replace("Infinity", ".inf"))
        try:
            dry_run(load_study(path))
        except InputError:
            refused += 1
    assert refused > 15


def test_a_model_alone_is_checked_but_cannot_be_run(tmp_path):
    model = EXAMPLES / "vod" / "service.yaml"
    assert "is valid" in ninelab("check", model).stdout
    assert "no service to watch" in ninelab("run", model, "--out", tmp_path / "run", code=2).stderr
    assert not (tmp_path / "run").exists()


def test_the_json_schema_takes_every_example_and_refuses_a_typo(tmp_path):
    validator = jsonschema.Draft202012Validator(schema := study_schema())
    validator.check_schema(schema)
    (path := tmp_path / "study.yaml").write_text(STUDY)
    documents = [load_document(file).data for file in (path, *EXAMPLES.rglob("*.yaml"))]
    studies = [data for data in documents if "model" in data]
    assert len(studies) > 20
    for data in studies:
        validator.validate(data)
    for old, new in [
        ("repair:", "repiar:"),
        ("time_scale", "timescale"),
        ("{tcp:", "{tpc:"),
        ("mttr", "mtr"),
    ]:
        path.write_text(STUDY.replace(old, new))
        assert not validator.is_valid(load_document(path).data)
