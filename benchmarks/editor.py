"""How long the editor takes to answer an edit of a 200-block diagram, in Chromium, beside `ninelab solve`.

python benchmarks/editor.py
"""

import argparse
import random
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

TESTS = Path(__file__).parents[1] / "tests"
sys.path[:0] = [str(TESTS), str(TESTS / "harness" / "editor")]

from editor_page import Page, editor  # noqa: E402
from selenium.webdriver import Keys  # noqa: E402

from support import NINELAB  # noqa: E402
from support.browser import chromium  # noqa: E402

BLOCKS, EDITS = 200, 10
# From the Enter key until the new drawing, the availability, and all other results are on the page.
STOPWATCH = """
window.times = {};
addEventListener("keydown", ({ key }) => key === "Enter" && (times = { start: performance.now() }), true);
const watch = (name, id, options, isDone = () => true) => new MutationObserver(() => {
  if (isDone()) times[name] ??= performance.now() - times.start;
}).observe(document.getElementById(id), options);
watch("drawing", "drawing", { childList: true });
watch("availability", "figures", { childList: true });
watch("all", "results", { attributes: true }, () => document.getElementById("results").ariaBusy === "false");
"""


def studies():
    rng, names = random.Random(0), [f"c{index}" for index in range(BLOCKS)]
    parts = "components:\n" + "".join(
        f"  {name}: {{mttf: {rng.randint(10_000, 1_000_000)}h, mttr: {rng.randint(1, 24)}h}}\n"
        for name in names
    )
    pairs = list(zip(names[::2], names[1::2], strict=True))
    votes = (f"atleast(2, {', '.join(names[at : at + 4])})" for at in range(0, BLOCKS, 4))
    yield "200 in series", f"{parts}model: {' and '.join(names)}\n"
    yield "100 pairs", f"{parts}model: {' and '.join(f'({a} or {b})' for a, b in pairs)}\n"
    yield "50 stages of 2-of-4", f"{parts}model: {' and '.join(votes)}\n"
    links = [" -> ".join(["source", *names[side::2], "target"]) for side in (0, 1)]
    links += [f"{a} <-> {b}" for a, b in pairs[5::10]]
    network = f"{{source: source, target: target, links: [{', '.join(links)}]}}"
    yield "A network of two tied paths", f"{parts}model: paths\nmodels:\n  paths: {{network: {network}}}\n"


def edit_times_s(page):
    page.settle(results=True)
    page.browser.execute_script(STOPWATCH)
    page.find("#canvas").send_keys(Keys.RIGHT)
    while page.texts("#panel h2 .note") != ["component"]:
        page.press(Keys.RIGHT)
    for hours in range(30, 30 + EDITS):
        page.fill("MTTR", f"{hours}h")
        page.settle(results=True)
        times = page.browser.execute_script("return times")
        yield [times[name] / 1000 for name in ("drawing", "availability", "all")]


def main():
    argparse.ArgumentParser(description=__doc__).parse_args()
    print(
        "Median (worst) seconds | drawing | availability | all results | ninelab solve | ratio of all to that"
    )
    with tempfile.TemporaryDirectory() as folder, chromium(Path(folder, "profile")) as browser:
        for name, text in studies():
            (path := Path(folder, "study.yaml")).write_text(text)
            start = perf_counter()
            subprocess.run([*NINELAB, "solve", path], check=True, capture_output=True)
            solve_s = perf_counter() - start
            with editor(path) as process:
                columns = list(zip(*edit_times_s(Page(browser, process.address)), strict=True))
                browser.get("about:blank")
            cells = [f"{statistics.median(times):.2f} ({max(times):.2f})" for times in columns]
            ratio = statistics.median(columns[-1]) / solve_s
            print(name, *cells, f"{solve_s:.2f}", f"{ratio:.1f}", sep=" | ", flush=True)


if __name__ == "__main__":
    main()
