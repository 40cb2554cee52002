"""The monitor's process: FOLDER DISPLAY [SOCKET]."""

import os
import select
import socket
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

from ..._base.errors import InputError
from .follow import Follower
from .terminal import Display

_REFRESH_S = 0.25
_SHARE_OF_A_CORE = 0.05  # a large or long run is redrawn less often


def main(folder: str, display: str, descriptor: str | None = None) -> None:
    os.nice(5)
    follower = Follower(Path(folder), judged=bool(descriptor) or sys.stderr.isatty())
    server = None
    if descriptor:
        from .server import serve

        server = serve(socket.socket(fileno=int(descriptor)), follower.snapshot)
    pause_s = _REFRESH_S if display == "1" else None
    with closing(Display()) as screen:
        while not select.select([0], [], [], pause_s)[0]:
            began_s = time.thread_time()
            # A full disk or a closed terminal is the controller's to tell.
            with suppress(InputError, OSError):
                screen.show(follower.snapshot())
            pause_s = max(_REFRESH_S, (time.thread_time() - began_s) / _SHARE_OF_A_CORE)
    if server:
        server.linger()


with suppress(OSError):
    main(*sys.argv[1:])
