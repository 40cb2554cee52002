"""Write constraints.txt: the newest versions that pip finds for ninelab with all its extras."""

import json
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PYTHON = "3.11"
HEADER = f"""\
# What CI installs, written by `make constraints`. The pins hold only on CI's Python, {PYTHON}:
# a newer one may have no builds of these versions, and gets the newest that it can.
"""


def resolve() -> dict[str, str]:
    """The version of each package that a fresh environment would get."""
    extras = ",".join(
        tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    )
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, with_pip=True)
        report = Path(folder, "report.json")
        flags = ["--quiet", "--disable-pip-version-check", "--dry-run", "--ignore-installed"]
        command = [f"{folder}/bin/pip", "install", *flags, f"--report={report}", f"--editable=.[{extras}]"]
        subprocess.run(command, cwd=ROOT, check=True)
        found = [each["metadata"] for each in json.loads(report.read_text())["install"]]
    return {re.sub(r"[-_.]+", "-", each["name"]).lower(): each["version"] for each in found}


def main() -> None:
    if not sys.version.startswith(f"{PYTHON}."):
        sys.exit(f"The pins are for Python {PYTHON}: run `make constraints PYTHON=python{PYTHON}`.")
    pins = [
        f'{name}=={version}; python_version == "{PYTHON}"\n'
        for name, version in sorted(resolve().items())
        if name != "ninelab"
    ]
    (ROOT / ".ci" / "constraints.txt").write_text(HEADER + "".join(pins))


if __name__ == "__main__":
    main()
