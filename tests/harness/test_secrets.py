"""What is hidden of a probe, whatever its parameters are called."""

import json
import sqlite3
from contextlib import closing

import pytest

from ninelab import harness
from ninelab._base.document import Document
from ninelab.harness._study.secrets import reveal
from ninelab.harness._study.study import build_study
from ninelab.harness._testbed.live import LiveTestbed

S = "<secret>"


@pytest.mark.parametrize(
    ("probe", "name"),
    [
        ({"http": "http://a.example/p?passwd=hush&n=1"}, f"http://a.example/p?passwd={S}&n={S}"),
        ({"http": "http://a.example/?X-Amz-Credential=hush%2F1"}, f"http://a.example/?X-Amz-Credential={S}"),
        ({"http": "http://a.example/?hush=="}, f"http://a.example/?{S}"),
        ({"http": "http://a.example/p;id=hush#hush"}, f"http://a.example/p;id={S}#{S}"),
        ({"http": "http://a.example/?a=${WORD}&b=hush"}, f"http://a.example/?a=${{WORD}}&b={S}"),
        ({"http": "${SITE}/p?odd=hush"}, f"${{SITE}}/p?odd={S}"),
        ({"http": "http://a.example/", "json": {"odd": ["hush"]}}, "POST http://a.example/"),
        ({"any": [{"http": {"url": "http://a.example/", "data": "hush"}}]}, "any(POST http://a.example/)"),
        ({"rtsp": "rtsp://hush@a.example/v?odd=hush"}, f"rtsp://a.example/v?odd={S}"),
        (
            {"command": "curl 'http://a.example/?odd=hush' | grep 1"},
            f"`curl 'http://a.example/?odd={S}' | grep 1`",
        ),
    ],
)
def test_a_probes_parameters_and_body_are_hidden_and_found_again(tmp_path, monkeypatch, probe, name):
    monkeypatch.setenv("WORD", "hush-hush")
    monkeypatch.setenv("SITE", "http://a.example")
    fault = {"fail": "curl 'http://pdu.example/?n=1&on=0'", "repair": "true"}
    component = {"mttf": 1, "mttr": 1, "inject": {"command": fault}, "probe": probe}
    document = Document({"components": {"a": component}, "model": "a", "service": {"probes": probe}})
    spec = build_study(document, {}, tmp_path)._testbed
    assert LiveTestbed(spec, tmp_path).service[0].name == name
    stored = spec.secrets.redact(document.data)
    assert "hush" not in json.dumps(stored)
    assert stored["components"]["a"]["inject"] == {"command": fault}
    assert reveal(stored, document) == document.data


def test_a_watch_whose_store_hid_less_goes_on_for_the_new_duration(lab):
    probe = {"http": lab.url("z?key=hush-hush&n=1")}
    study = harness.load_study(lab.write(top={"service": {"probes": [probe]}}))
    harness.watch(study, lab.out, duration_s=0.3)
    with closing(sqlite3.connect(lab.out / "run.sqlite")) as store, store:
        change = f"UPDATE meta SET value = replace(value, 'n={S}', 'n=1') WHERE value LIKE '%n={S}%'"
        assert store.execute(change).rowcount
    harness.watch(study, lab.out, duration_s=1.5, resume=True)
    assert lab.meta()["stop"].duration_s == 1.5
    with closing(sqlite3.connect(lab.out / "run.sqlite")) as store:
        (observed_s,) = store.execute("SELECT sum(observed_s - start_s) FROM segments").fetchone()
    assert observed_s == pytest.approx(1.5, abs=0.1)
