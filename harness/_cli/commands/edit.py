"""The `ninelab edit` command."""

import os
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from ..output import say


def command(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A study, a new .yaml file, or a model that `import` reads.",
            show_default=False,
        ),
    ],
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="P", help="The port on loopback. 0 is any free one.")
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Draw a model in the browser, with results that follow each edit. Ctrl-C ends the editor."""
    import asyncio
    import threading
    import webbrowser

    from ...._base.errors import InputError
    from ..._editor.file import StudyFile
    from ..._editor.server import EditorServer

    if find_spec("pygraphviz") is None:
        raise InputError("the editor needs its extra: in ninelab's folder, run pip install '.[edit]'")
    study = StudyFile(file)
    server = EditorServer(study, port)

    def started() -> None:
        print(server.address, flush=True)
        if study.path != file:
            say(f"{file} is left as it is. The study is saved as {study.path}.")
        say("Press Ctrl-C to end the editor.")
        # With no screen, Python would start a text browser in this terminal.
        if not no_browser and any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))):
            threading.Thread(target=webbrowser.open, args=(server.address,), daemon=True).start()

    with suppress(KeyboardInterrupt):
        asyncio.run(server.serve(started))
