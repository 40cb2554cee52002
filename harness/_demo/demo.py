"""Writing the demo's study, and running it."""

import json
import shlex
import socket
import sys
from contextlib import ExitStack
from importlib.resources import files
from os import PathLike
from pathlib import Path
from string import Template

from ..._base.errors import InputError
from ...analysis._internal import Analysis
from .._commands.forecast import forecast as run_forecast
from .._commands.run import run
from .._store import database
from .._study.study import load_study

STUDY_NAME = "study.yaml"
_SERVER_NAME, _BALANCER_NAME = "standin.py", "balancer.py"
_FORECAST_PRECISION, _FORECAST_WITHIN_S = 0.1, 90.0


def demo(
    out: str | PathLike[str],
    *,
    wrong: bool = False,
    metrics_port: int | None = None,
    progress: bool = False,
    forecast: bool = False,
) -> Analysis:
    """Run a real campaign, in about half a minute, against two local servers that it starts itself.

    The folder ``out`` gets the run, its study file and the servers' script. With ``wrong``, the model claims
    that either server is enough. With ``forecast``, two web servers stand behind a balancer, and their
    downtime in the field is forecast, in about a minute.
    """
    folder = Path(out)
    if forecast and (wrong or metrics_port is not None):
        raise InputError("the forecast's demo takes neither --wrong nor --metrics-port")
    scripts = (_SERVER_NAME, _BALANCER_NAME) if forecast else (_SERVER_NAME,)
    for name in (STUDY_NAME, *scripts, database.FILE_NAME, "report.html"):
        if (folder / name).exists():
            raise InputError("the demo writes over nothing: give another --out", folder / name)
    with ExitStack() as held:
        one, two, three = (
            held.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(3)
        )
    if forecast:
        template, values = "forecast.yaml", {}
        programs = {"web1": (one, f"{_SERVER_NAME} http {one}"), "web2": (two, f"{_SERVER_NAME} http {two}")}
        programs["balancer"] = three, f"{_BALANCER_NAME} {three} {one} {two}"
    else:
        template, values = STUDY_NAME, {"model": "web or stream" if wrong else "web and stream"}
        programs = {"web": (one, f"{_SERVER_NAME} http {one}"), "stream": (two, f"{_SERVER_NAME} rtsp {two}")}
    for name, (port, arguments) in programs.items():
        values[f"{name}_port"] = str(port)
        values[f"{name}_command"] = json.dumps(f"exec {shlex.quote(sys.executable)} -IS {arguments}")
    shipped = files(str(__package__))
    folder.mkdir(parents=True, exist_ok=True)
    for script in scripts:
        (folder / script).write_text((shipped / script).read_text())
    (folder / STUDY_NAME).write_text(Template((shipped / template).read_text()).substitute(values))
    study = load_study(folder / STUDY_NAME)
    if forecast:
        return run_forecast(
            study, folder, precision=_FORECAST_PRECISION, within_s=_FORECAST_WITHIN_S, progress=progress
        )
    return run(study, folder, metrics_port=metrics_port, progress=progress)
