"""The package as a user gets it."""

import ast
import importlib
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib

import pytest

from support import NINELAB, ROOT, need, ninelab, ninelab_json

FOLDERS = ("models", "injectors", "analysis", "harness")
SOURCES = {"base": "_base"} | {folder: folder for folder in FOLDERS}
"""Each folder of the checkout, and its name under ``ninelab``."""


@pytest.mark.parametrize("folder", FOLDERS)
def test_every_public_name_loads_and_is_documented(folder):
    package = importlib.import_module(f"ninelab.{folder}")
    assert package.__all__
    assert [name for name in package.__all__ if not getattr(package, name).__doc__] == []
    assert [path.name for path in (ROOT / folder).glob("[a-z]*") if path.name != "py.typed"] == []


def imported_libraries():
    for path in (path for folder in SOURCES for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


def test_every_library_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [
        each for name, extra in project["optional-dependencies"].items() if name != "dev" for each in extra
    ]
    names = (re.match(r"[\w.-]+", requirement)[0] for requirement in [*project["dependencies"], *extras])
    modules = {name.removesuffix("-python").partition(".")[0].replace("-", "_") for name in names}
    assert set(imported_libraries()) - sys.stdlib_module_names - modules - {"ninelab"} == set()


def test_help_loads_no_heavy_library():
    done = subprocess.run(
        [NINELAB[0], "-X", "importtime", *NINELAB[1:], "--help"], capture_output=True, text=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pydantic", "asyncio", "ruamel.yaml"}


def test_the_shell_completes_commands():
    asking = {"_NINELAB_COMPLETE": "complete_bash", "COMP_WORDS": "ninelab res", "COMP_CWORD": "1"}
    assert ninelab(env=os.environ | asking).stdout.split() == ["restore"]


def test_a_wheel_built_from_a_git_url_runs_the_demo_outside_the_checkout(tmp_path):
    git, source, site, work = need("git"), tmp_path / "source", tmp_path / "site", tmp_path / "work"
    for name in SOURCES:
        shutil.copytree(ROOT / name, source / name)
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, source)
    author = ["-c", "user.name=ninelab", "-c", "user.email=tests@ninelab.example"]
    for step in (["init", "-q"], ["add", "."], [*author, "commit", "-qm", "Copy"]):
        subprocess.run([git, *step], cwd=source, check=True)
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    subprocess.run([*pip, "wheel", *offline, "-w", tmp_path, f"git+file://{source}"], check=True)

    subprocess.run([sys.executable, "-m", "venv", "--without-pip", site], check=True)
    python = site / "bin" / "python"
    subprocess.run(
        [*pip[:3], "--python", python, "install", "-q", *offline, *tmp_path.glob("*.whl")], check=True
    )
    (packages,) = site.glob("lib/python*/site-packages")
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))  # not its link to the checkout
    shipped = {path.relative_to(packages / "ninelab") for path in (packages / "ninelab").rglob("*")}
    sources = {
        installed / path.relative_to(source / name)
        for name, installed in SOURCES.items()
        for path in (source / name).rglob("*")
    }
    assert {path for path in sources - shipped if "__pycache__" not in path.parts} == set()

    work.mkdir()
    (work / "models.py").write_text("raise SystemExit('a user file shadowed the package')")
    done = subprocess.run(
        [site / "bin" / "ninelab", "demo", "--json", "--out", "demo"],
        cwd=work,
        capture_output=True,
        text=True,
    )
    result = json.loads(done.stdout)
    # The demo judges at 95%, where a right model is refuted in up to one run of twenty.
    codes = {"consistent": 0, "refuted": 3, "inconclusive": 4}
    assert done.returncode == codes[result["verdict"]], done.stdout + done.stderr
    assert ninelab_json("analyze", work / "demo", "--confidence", 0.9999)["verdict"] == "consistent"
    assert result["measured"]["cycles"] >= 30
    assert "demo/report.html" in done.stderr
    assert result["verdict"].capitalize() in (work / "demo" / "report.html").read_text()
    assert "injected: 2" in ninelab("check", work / "demo" / "study.yaml").stdout


@pytest.mark.slow
def test_the_wrong_demo_is_refuted_and_says_why(tmp_path):
    done = ninelab("demo", "--wrong", "--out", tmp_path, code=3)
    assert done.stdout.startswith("Refuted")
    assert "single point of failure" in " ".join(done.stdout.split())
    assert "writes over nothing" in ninelab("demo", "--out", tmp_path, code=2).stderr
