"""Writing the demo's study, and running it."""

import json
import shlex
import socket
import sys
from importlib.resources import files
from os import PathLike
from pathlib import Path
from string import Template

from ..._base.errors import InputError
from ...analysis._internal import Analysis
from .._commands.run import run
from .._store import database
from .._study.study import load_study

STUDY_NAME = "study.yaml"
_SERVER_NAME = "standin.py"


def demo(
    out: str | PathLike[str], *, wrong: bool = False, metrics_port: int | None = None, progress: bool = False
) -> Analysis:
    """Run a real campaign, in about half a minute, against two local servers that it starts itself.

    The folder ``out`` gets the run, its study file and the servers' script. With ``wrong``, the model claims
    that either server is enough.
    """
    folder = Path(out)
    for name in (STUDY_NAME, _SERVER_NAME, database.FILE_NAME, "report.html"):
        if (folder / name).exists():
            raise InputError("the demo writes over nothing: give another --out", folder / name)
    with socket.create_server(("127.0.0.1", 0)) as web, socket.create_server(("127.0.0.1", 0)) as stream:
        web_port, stream_port = web.getsockname()[1], stream.getsockname()[1]
    start = f"exec {shlex.quote(sys.executable)} -IS {_SERVER_NAME}"
    shipped = files(str(__package__))
    study = Template((shipped / STUDY_NAME).read_text()).substitute(
        web_command=json.dumps(f"{start} http {web_port}"),
        web_port=web_port,
        stream_command=json.dumps(f"{start} rtsp {stream_port}"),
        stream_port=stream_port,
        model="web or stream" if wrong else "web and stream",
    )
    folder.mkdir(parents=True, exist_ok=True)
    (folder / _SERVER_NAME).write_text((shipped / _SERVER_NAME).read_text())
    (folder / STUDY_NAME).write_text(study)
    return run(load_study(folder / STUDY_NAME), folder, metrics_port=metrics_port, progress=progress)
