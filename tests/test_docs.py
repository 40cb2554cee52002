"""The manual's examples are run: ``sh`` and ``python`` blocks, and each YAML block that is a whole study."""

import re
import shlex
import shutil
import sys

import pytest

from ninelab.harness import load_study
from ninelab.harness._cli import main
from support import EXAMPLES, ROOT, need_module

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def run_command(line, monkeypatch, capsys):
    """In this process, which saves a second of imports for each."""
    command, _, redirected = line.partition(" > ")
    if words := shlex.split(command, comments=True):
        assert words[0] == "ninelab", line
        monkeypatch.setattr(sys, "argv", words)
        with pytest.raises(SystemExit) as exited:
            main()
        printed = capsys.readouterr()
        assert not exited.value.code, f"{line}\n{printed.out}{printed.err}"
        if redirected:
            with open(shlex.split(redirected, comments=True)[0], "w") as file:  # noqa: PTH123
                file.write(printed.out)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_work(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "manual"}
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE):
        if language == "sh":
            for line in block.replace("\\\n", " ").splitlines():
                run_command(line, monkeypatch, capsys)
        elif language == "python":
            exec(compile(block, str(page), "exec", dont_inherit=True), names)
        elif language == "yaml" and re.search(r"^model:", block, re.MULTILINE):
            if "libvirt:" in block:
                need_module("libvirt")
            for variable in re.findall(r"\$\{(\w+)\}", block):
                monkeypatch.setenv(variable, "an-example")
            (tmp_path / "study.yaml").write_text(block)
            assert load_study("study.yaml").model


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"^```.*?^```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings
            ], link
