"""A fault that its host undoes by itself when the controller stops renewing it."""

import asyncio
import contextlib
import logging
import math
import secrets
from shlex import quote

from .._core.errors import TargetError
from .base import Transport
from .host_files import enter_folder

_log = logging.getLogger("ninelab")

# The watcher counts its own seconds since the file last changed, so neither machine's clock matters, nor does
# a pause of the host. A repair that fails is tried again a lease later.
_WATCHER = """
quiet=0 tries=0 seen=
while sleep 1 && [ $tries -lt 100 ]; do
    read -r holder beat <"$folder/lease" && [ "$holder" != "$token" ] && exit
    if [ "$beat" = "$seen" ]; then quiet=$((quiet + 1)); else quiet=0 seen=$beat; fi
    [ $quiet -ge "$seconds" ] || continue
    quiet=0 tries=$((tries + 1))
    echo lapsed 1<>"$folder/permit"
    (eval "$repair") && exit
done
"""


class Lease:
    """One target's lease: a file on the host, a watcher there, and a task here that keeps changing the file.

    A second file, the permit, fences off a fail command that is still on its way when the repair begins.
    """

    def __init__(self, transport: Transport, name: str, key: str) -> None:
        self._transport = transport
        self._name = name
        self._key = key
        self._renewing: asyncio.Task[None] | None = None

    async def take(self, fail: str, repair: str, deadline_s: float) -> str:
        """Start the watcher. Return ``fail`` made to run only while this lease stands."""
        self.stop_renewing()
        token = secrets.token_hex(8)
        # The repair travels in the environment, where a `pkill -f` in the fault cannot match it.
        watch = f"""{enter_folder(self._key)}
            command -v setsid >/dev/null || {{ echo 'setsid is not installed' >&2; exit 1; }}
            echo {token} 0 1<>"$folder/lease" && echo {token} 1<>"$folder/permit" || exit
            folder=$folder token={token} seconds={math.ceil(self._transport.lease_s)} \\
                repair={quote(repair)} watcher={quote(_WATCHER)} \\
                setsid sh -c 'eval "$watcher"' </dev/null >/dev/null 2>&1 &"""
        (await self._transport.run(watch, deadline_s=deadline_s)).check("starting the lease")
        self._renewing = asyncio.create_task(self._renew(token))
        return f"""({enter_folder(self._key, make=False)}
            read -r permit <"$folder/permit" && [ "$permit" = {token} ]
            ) || {{ echo 'the lease has ended' >&2; exit 1; }}
            eval {quote(fail)}"""

    def give_back(self, repair: str) -> str:
        """Return ``repair`` made to end the lease if it succeeds. If it does not, the lease runs out."""
        self.stop_renewing()
        return f"""ninelab_folder=$({enter_folder(self._key, make=False)}
            echo "$folder")
            ninelab_end() {{ [ ! -e "$ninelab_folder/lease" ] || echo ended 1<>"$ninelab_folder/$1"; }}
            ninelab_end permit
            (eval {quote(repair)}) || exit
            ninelab_end lease || :"""

    def stop_renewing(self) -> None:
        if self._renewing:
            self._renewing.cancel()
            self._renewing = None

    async def _renew(self, token: str) -> None:
        period_s = self._transport.lease_s / 4
        pause_s = period_s
        while True:
            await asyncio.sleep(pause_s)
            pause_s = min(period_s, 1.0)
            script = f"""{enter_folder(self._key, make=False)}
                read -r permit <"$folder/permit"
                [ "$permit" = {token} ] && echo {token} {secrets.token_hex(8)} 1<>"$folder/lease"
                echo "${{permit:-gone}}" """
            with contextlib.suppress(TargetError):
                permit = (await self._transport.run(script, deadline_s=2 * period_s)).check("renewal").strip()
                if permit == "lapsed":
                    _log.warning("%s was repaired early: its host lost touch with ninelab", self._name)
                if permit != token:
                    return
                pause_s = period_s
