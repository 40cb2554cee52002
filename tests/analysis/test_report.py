"""Reports, as a browser shows them and as files for a paper."""

import csv
import io
import json
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from ninelab.analysis import Finding, Prediction, Record, Timeline, analyze, write_report
from ninelab.analysis._report.downsample import convergence, spells_s, strip
from ninelab.analysis._report.expected import simulated_service
from ninelab.analysis._report.tables import TextTable
from ninelab.models import InputError, load_model
from support import EXAMPLES, ninelab, ninelab_json
from support.browser import HOSTILE, assert_sound, chromium, resize, texts
from support.virtual_lab import VirtualLab


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as opened:
        yield opened


def show(browser, path):
    browser.get(path.as_uri())
    assert_sound(browser, origin=None)


def rows(browser):
    script = (
        "return [...document.querySelectorAll('tbody tr')].map(r => [...r.cells].map(c => c.textContent))"
    )
    return {name: cells for name, *cells in browser.execute_script(script)}


def alternating(lengths_s):
    times_s = np.append(0, np.cumsum(lengths_s))
    return Timeline.from_changes(times_s[:-1], 1 - np.arange(len(lengths_s)) % 2, times_s[-1])


def model_from(folder, **data):
    (folder / "model.json").write_text(json.dumps(data))
    return load_model(folder / "model.json")


def test_a_campaign(browser, tmp_path):
    parts = {"a": {"mttf": 2, "mttr": 0.5}, "b": {"mttf": 4, "mttr": 1}}
    campaign = {"seed": 1, "probe_interval": "50ms", "stop": {"cycles": 60}}
    study = {"time_unit": "s", "components": parts, "model": "a and b", "campaign": campaign}
    record = VirtualLab(study, lambda down: not down).run(tmp_path / "run")
    written = ninelab_json("report", tmp_path / "run", "--figures", tmp_path / "paper", "--format", "pdf")
    assert written["report"] == str(tmp_path / "run/report.html")
    show(browser, tmp_path / "run/report.html")

    analysis = analyze(record)
    assert texts(browser, "header + p") == [analysis.summary]
    assert texts(browser, "h2") == [
        *("Result", "Timeline", "In the field", "After each kind of fault and repair", "The service"),
        *("Up and down times", "Components", "Model", "To repeat this"),
    ]
    table = rows(browser)
    for name, interval in (("Keesee", analysis.service.keesee), ("bootstrap", analysis.service.bootstrap)):
        shown = [float(number) for number in re.findall(r"[\d.]+", " ".join(table[f"Availability ({name})"]))]
        right = [analysis.service.availability, *interval.availability, analysis.prediction.availability]
        assert shown == pytest.approx(right, abs=1e-4)
    assert table["a"][2] == str(analysis.targets["a"].cycles)
    assert texts(browser, "svg text").count("model, simulated") == 2
    assert {"Seed", "Command", "Versions", "Time scale"} <= set(texts(browser, ".facts dt"))
    assert "a and b" in texts(browser, "pre")[-1]

    figures = (
        "replay",
        "causes",
        "comparison",
        "convergence",
        "timeline",
        "up-times",
        "down-times",
        "diagram",
    )
    assert all((tmp_path / f"paper/report-{name}.pdf").read_bytes().startswith(b"%PDF") for name in figures)
    assert f"Outages & {analysis.service.cycles} &" in (tmp_path / "paper/report-results.tex").read_text()
    assert f"| Outages | {analysis.service.cycles} |" in (tmp_path / "paper/report-results.md").read_text()


def test_names_stay_text(browser, tmp_path):
    timeline = alternating([9, 1, 8, 2])
    names = [*HOSTILE, "nul\0\x1b 服务"]
    record = Record(HOSTILE[0], timeline, dict.fromkeys(names, alternating([5, 5])))
    record = replace(
        record, notes=[Finding("x", (), HOSTILE[3])], provenance={"study": f"</pre>{HOSTILE[0]}"}
    )
    write_report(record, tmp_path / "r.html", figures=tmp_path)
    show(browser, tmp_path / "r.html")
    assert texts(browser, "h1, .findings li")[:2] == [HOSTILE[0], HOSTILE[3]]
    assert set(HOSTILE) <= set(rows(browser)) and set(HOSTILE) <= set(texts(browser, ".wide svg text"))
    assert set(HOSTILE) <= set(ElementTree.parse(tmp_path / "r-timeline.svg").getroot().itertext())


def test_names_stay_text_in_latex_markdown_and_csv():
    table = TextTable("t", ["Name", "95%"], [[name, "-1"] for name in (*HOSTILE[1:3], "[a]*\n<b>", "@x")])
    assert table.latex().splitlines()[2:8] == [
        r"Name & 95\% \\",
        r"\hline",
        r"=1+1 \texttt{\char34}q\texttt{\char34} \textbackslash{} \{a\} & -1 \\",
        r"\$\textbackslash{}bad\$ 5\% \&amp; \#\_\textasciicircum{}\textasciitilde{}\textbar{} & -1 \\",
        r"{[}a{]}{*} \textless{}b\textgreater{} & -1 \\",
        r"@x & -1 \\",
    ]
    assert table.markdown().splitlines()[3:5] == [
        r"| \$\\bad\$ 5% \&amp; #\_^\~\| | -1 |",
        r"| \[a\]\* \<b\> | -1 |",
    ]
    cells = list(csv.reader(io.StringIO(table.csv())))
    assert [cells[1], cells[4]] == [[f"'{HOSTILE[1]}", "-1"], ["'@x", "-1"]]


def test_a_hundred_thousand_events_stay_small_and_readable(browser, tmp_path):
    lengths_s = np.random.default_rng(1).exponential([600, 3], (50_000, 2)).ravel()
    write_report(Record("long", alternating(lengths_s)), tmp_path / "r.html")
    assert (tmp_path / "r.html").stat().st_size < 300_000
    show(browser, tmp_path / "r.html")
    assert "Around the longest outage" in texts(browser, ".wide svg text")
    for width, shown in ((360, [False, True]), (1200, [True, False])):
        resize(browser, width)
        assert [
            browser.find_element("css selector", kind).is_displayed() for kind in (".wide", ".narrow")
        ] == shown


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "service",
    [Timeline.from_changes([], [], 0), alternating([5]), alternating([0, 5]), alternating([1e9, 1e-3] * 4)],
    ids=["nothing", "never down", "never up", "twelve nines"],
)
def test_observations_at_the_extremes(tmp_path, service):
    record = Record("x", service, prediction=Prediction(1.0, 0.0))
    [path] = write_report(record, tmp_path / "r.html")
    page = path.read_text()
    assert analyze(record).summary in page
    assert not re.search(r"\b(nan|inf)\b", page)


def test_a_model_alone(browser, tmp_path):
    parts = {name: {"mttf": 90, "mttr": 10} for name in (HOSTILE[3], "b", "c", "d")}
    models = {
        "feed": {"network": {"source": "in", "target": "out", "links": ["in -> c -> out", "in -> d -> out"]}},
        "unit": {
            "ctmc": {
                "up": ["ok"],
                "transitions": [
                    {"from": "ok", "to": "$x$", "mean": 1e9},
                    {"from": "$x$", "to": "ok", "rate": 2},
                ],
            }
        },
        "pool": {
            "spn": {
                "places": {"idle": 1},
                "transitions": {"tick": {"mean": 1, "in": {"idle": 1}, "out": {"idle": 1}}},
                "up": "idle > 0",
            }
        },
    }
    model_from(tmp_path, components=parts, models=models, model=f"(`{HOSTILE[3]}` or b) and feed and unit")
    ninelab("report", "model.json", "--at", "10h", "--set", "b.mttr=30", cwd=tmp_path)
    show(browser, tmp_path / "model-report.html")
    table = rows(browser)
    assert float(table["Availability"][0]) == pytest.approx((1 - 0.1 * 0.25) * 0.99, abs=1e-5)
    assert float(table["Reliability at 10 h"][0]) == pytest.approx((1 - np.expm1(-1 / 9) ** 2) ** 2, abs=1e-5)
    assert float(table[HOSTILE[3]][0]) == pytest.approx(0.25 * 0.99, abs=1e-5)
    drawn = set(texts(browser, "svg text"))
    assert {
        HOSTILE[3],
        "90 h / 30 h",
        "network of 2 parts",
        "$x$",
        "rate 2",
        "tick",
        "R(t)",
        "Birnbaum",
    } <= drawn
    assert "--set b.mttr=30" in texts(browser, "pre")[-1]


def test_a_large_model_is_folded(tmp_path):
    parts = {"fan": {"mttf": 1000, "mttr": 1, "count": 400}}
    write_report(model_from(tmp_path, components=parts, model="atleast(398, fan)"), tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert all(words in page for words in ("398 of 400", "396 more", "100 more rows"))


def test_the_command_writes_over_nothing_but_a_page(tmp_path):
    log = tmp_path / "log.html"
    log.write_text("time,state\n0,up\n9,down\n10,up\n")
    assert "made from" in ninelab("report", log, "--out", log, code=2).stderr
    assert "--at is for" in ninelab("report", EXAMPLES / "logs/incidents.csv", "--at", "1h", code=2).stderr
    notes = log.rename(tmp_path / "notes.txt")
    with pytest.raises(InputError, match="only over"):
        write_report(Record("x", alternating([1, 1])), notes)
    assert notes.read_text().startswith("time,state")


def test_the_simulated_times_are_the_models(tmp_path):
    parts = {name: {"mttf": 3, "mttr": 1} for name in "ab"}
    service = simulated_service(model_from(tmp_path, components=parts, model="a or b"))
    down_h = spells_s(service, 0) / 3600
    assert (down_h.mean(), np.mean(down_h > 1)) == pytest.approx((0.5, np.exp(-2)), rel=0.08)
    assert spells_s(service, 1).mean() / 3600 == pytest.approx(7.5, rel=0.05)


def test_slices_and_convergence_lose_nothing():
    lengths_s = np.random.default_rng(2).exponential([50, 1], (3000, 2)).ravel()
    timeline = alternating(lengths_s)
    sliced = strip(timeline, 0, timeline.times_s[-1], 100)
    assert not sliced.exact and sliced.down @ np.diff(sliced.edges_s) == pytest.approx(timeline.downtime_s)
    gapped = Timeline.from_changes([0, 2, 3, 5, 6], [1, 0, -1, 0, 1], 8)
    shown = strip(gapped, 1, 9, 100)
    assert (shown.down.tolist(), shown.unobserved.tolist()) == ([0, 1, 0, 1, 0, 0], [0, 0, 1, 0, 0, 1])
    assert len(spells_s(gapped, 0)) == 0
    for whole in (timeline, gapped):
        series, measured = convergence(whole, 0.9), analyze(Record("x", whole), confidence=0.9).service
        assert (series.low[-1], series.high[-1]) == pytest.approx(measured.keesee.availability)
