"""The editor in a real browser, worked by mouse and keyboard alone."""

import shutil
import xml.etree.ElementTree as ET
from contextlib import ExitStack

import psutil
import pytest
from editor_page import Page, editor

from ninelab.models import load_model, solve
from support import EXAMPLES, wait_until
from support.browser import HOSTILE, chromium, texts

CONTROL = "\ue009"
DELETE = "\ue017"
ENTER = "\ue007"
TAB = "\ue004"
DOWN = "\ue015"
RIGHT = "\ue014"
END = "\ue010"


@pytest.fixture(scope="module")
def _chromium(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as browser:
        yield browser


@pytest.fixture
def opened(_chromium, tmp_path):
    """Opens an example, or a file of this name in the test's folder. The console must stay empty."""
    with ExitStack() as stack:

        def open_page(name, text=None):
            path = tmp_path / name.rpartition("/")[2]
            if text is not None:
                path.write_text(text)
            elif (EXAMPLES / name).exists():
                shutil.copy(EXAMPLES / name, path)
            process = stack.enter_context(editor(path))
            stack.callback(_chromium.get, "about:blank")
            page = Page(_chromium, process.address)
            page.path, page.process = path, process
            _chromium.get_log("browser")
            return page

        yield open_page
        assert _chromium.get_log("browser") == []


def test_a2_is_built_from_an_empty_file_and_has_its_published_nines(opened):
    page = opened("a2.yaml")
    page.click("AC source")
    page.drag(page.named("AC source", "#palette"), page.shape("part:ac"), y=18)
    page.click("Select group")
    for part in ("Static transfer switch", "Low-voltage panel", "UPS", "Step-down transformer", "Subpanel"):
        page.click(part)
    page.click("Component")
    page.fill("Name", "junction box")
    page.fill("MTTF", "26120000h")
    assert page.figures() == {"availability": "0.99991491", "nines": "4.07010", "downtime a year": "44.7 min"}
    assert page.keys_with("shade4") == ["part:sts", "part:ups"]
    assert not page.path.exists()

    page.press(CONTROL, "s")
    assert solve(load_model(page.path)).nines == pytest.approx(4.07010, abs=5e-6)

    page.click("Cut sets")
    page.click(page.find("#cuts button:nth-of-type(5)"))
    assert page.keys_with("lit") in (["part:lvp"], ["part:sp"])
    page.click("Fail parts")
    for part, verdict in (("ac", "up"), ("ac2", "down"), ("ac", "up")):
        page.click(page.shape(f"part:{part}"))
        assert page.texts("#verdict") == [f"The system is {verdict}"]
    assert page.keys_with("failed") == ["part:ac2"]


def test_a_net_is_built_and_its_transitions_are_fired(opened):
    page = opened("net.yaml")
    page.click("Petri net")
    page.click(page.shape("place:failed"))
    page.click("Timed transition")
    page.click("Place")
    page.fill("Name", "replaced")
    page.click("Immediate transition")
    page.connect("transition:t2", "place:working")
    assert page.figures()["availability"] == f"{8760 / 8764:.7f}"  # Two repairs of 8 h race.

    page.click("Token game")
    steps = [
        ("fail", ["repair", "t1"], "failed", "The net is down"),
        ("t1", ["t2"], "replaced", "No time passes: an immediate transition is enabled"),
        ("t1", ["t2"], "replaced", "No time passes: an immediate transition is enabled"),
        ("t2", ["fail"], "working", "The net is up"),
    ]
    for fired, enabled, marked, verdict in steps:
        page.click(page.shape(f"transition:{fired}"))
        assert page.keys_with("enabled") == [f"transition:{name}" for name in enabled]
        assert page.texts(f'[data-key="place:{marked}"] .tokens') == ["●"]
        assert "".join(page.texts(".tokens")) == "●"
        assert page.texts("#verdict") == [verdict]


def test_one_value_of_a_commented_study_with_lab_keys_changes_one_line(opened):
    page = opened("apache-vlc.yaml")
    original = page.path.read_text()
    page.click(page.shape("part:vlc"))
    page.fill("MTTF", "3 parsecs")
    page.settle(results=True)
    assert page.texts(".field .error") == ["'parsecs' is not a unit of time; use one of ms, s, min, h, d, y"]
    assert page.figures() == {}

    page.fill("MTTF", "400h")
    page.click("Save")
    assert page.path.read_text() == original.replace("    mttf: 336h\n", "    mttf: 400h\n") != original
    assert page.figures()["availability"] == f"{788.4 / 788.9 * 400 / 400.5:.6f}"

    page.click("Undo")
    page.press(CONTROL, "z")
    assert page.text == original
    page.click("Redo")
    assert "3 parsecs" in page.text


def test_input_that_outruns_the_answers_acts_on_what_was_meant(opened):
    parts = "".join(f"  {name}: {{mttf: 9h, mttr: 1h}}\n" for name in "abcde")
    page = opened("study.yaml", f"components:\n{parts}model: a and b and c and d and e\n")
    page.click(page.shape("part:a"))
    page.browser.set_network_conditions(latency=300, throughput=1 << 30)
    try:
        page.actions().send_keys(DELETE).click(page.shape("part:c")).send_keys(DELETE, DELETE).perform()
        page.settle()
        assert (page.texts("#drawing .title"), page.texts("#message")) == (
            [*"bde"],
            ["select something first"],
        )
        page.click(page.shape("part:d"))
        page.named("Name").click()
        page.press(END, "x", TAB, TAB, "7h", ENTER)
    finally:
        page.browser.delete_network_conditions()
    assert (
        "  b: {mttf: 9h, mttr: 1h}\n  dx: {mttf: 7h, mttr: 1h}\n  e: {mttf: 9h, mttr: 1h}\nmodel" in page.text
    )

    before = page.text
    page.press(TAB, DOWN, DOWN)
    assert page.text == before
    page.press(ENTER)
    assert "dx: {mttf: 7h, repair: {lognormal: {sigma: 1, mean: 1h}}}" in page.text
    page.fill("Name", "e")
    assert page.texts(".field .error") == ["'e' is taken"]
    page.click(page.shape("part:dx"))
    assert (page.texts(".field .error"), page.named("Name").get_property("value")) == ([], "dx")


def test_a_file_that_changed_on_disk_is_not_overwritten(opened):
    page = opened("study.yaml", "components:\n  a: {mttf: 9h, mttr: 1h}\nmodel: a")
    page.find("#text").click()
    page.press(CONTROL, END)
    page.press(" and")
    assert "stale" in page.find("#canvas").get_attribute("class")
    page.press(" a")
    assert page.texts("#drawing .title") == ["a", "a"]

    page.path.write_text(theirs := "components:\n  b: {mttf: 99h, mttr: 1h}\nmodel: b\n")
    page.click("Save")
    assert page.find("#conflict").is_displayed()
    assert page.path.read_text() == theirs
    page.click("Load the file")
    assert page.figures()["nines"] == "2.00000"
    page.click("Undo")
    assert page.text.endswith("model: a and a")


def test_a_network_is_connected_by_dragging_and_opened_by_keys(opened):
    page = opened("paths.yaml")
    page.click("Network")
    page.click("AC source")
    page.drag(page.named("Generator", "#palette"), page.find("#canvas"), y=110)
    page.drag(page.find("#drawing .source .handle"), page.shape("part:generator"))
    target = page.find("#drawing .target .shape")
    page.drag(page.item("part:generator").find_element("css selector", ".handle"), target)
    assert page.figures()["availability"] == f"{1 - 8 / 4388 * 8 / 2198:.9f}"

    page.click("← Back")
    assert page.texts("#drawing .title") == ["network"]
    page.click(page.shape("part:network"))
    page.press(ENTER)
    page.press(RIGHT)
    assert page.texts("#panel h2") == ["sourcejunction"]
    page.click(page.shape("part:generator"))
    page.press(DELETE)
    assert "generator" not in page.text
    page.click("Sweep")
    page.settle(results=True)
    assert page.find("#plot img").get_property("naturalWidth") > 0


def test_names_stay_text_on_the_page_and_in_the_exported_drawing(opened, tmp_path):
    page = opened("names.yaml")
    for name in HOSTILE:
        page.click("Component")
        page.fill("Name", name)
    page.settle(results=True)
    assert page.texts("#drawing .title") == HOSTILE
    assert sorted(page.texts("#importance td:first-child")) == sorted(HOSTILE)
    assert texts(page.browser, "img, b, body script") == []

    downloads = {"behavior": "allow", "downloadPath": str(tmp_path)}
    page.browser.execute_cdp_cmd("Browser.setDownloadBehavior", downloads)
    page.click("Export SVG")
    wait_until((tmp_path / "names.svg").exists)
    picture = ET.parse(tmp_path / "names.svg")
    assert [each.text for each in picture.iterfind(".//{*}text[@class='title']")] == HOSTILE


def test_a_long_solve_shows_progress_leaves_the_page_free_and_is_cancelled(opened):
    text = (EXAMPLES / "nets/kanban.yaml").read_text().replace("cards: 2", "cards: 5")
    page = opened("kanban.yaml", text)
    wait_until(lambda: any(letter.isdigit() for letter in page.texts("#status")[0]), timeout=30)
    wait_until(page.find("#cancel").is_displayed)
    page.click(page.shape("transition:enter"))
    assert page.texts("#panel h2") == ["entertransition"]

    def jobs():
        helpers = psutil.Process(page.process.pid).children()
        return [job for helper in helpers for job in helper.children()]

    assert jobs()
    page.click("Cancel")
    wait_until(lambda: not jobs())
    assert page.find("#cancelled").is_displayed()
    assert page.texts("#figures") == [""]
