"""Run one command on an SSH channel, so that it neither starts nor goes on after its caller has given up.

1. The host starts a shell and reports its uptime. Only then is the command sent.
2. The shell drops a command that arrives after its deadline, by that same clock.
3. It kills its process group at the deadline, or as soon as the channel closes.
"""

import contextlib
import math
import re
import secrets
from collections.abc import Callable
from shlex import quote

import paramiko

from .._core.errors import NotAsked, TargetError
from .base import OUTPUT_LIMIT, CommandJournal, Completed, output_tail
from .host_files import FUNCTIONS, enter_folder
from .options import HostOptions

CONNECTION_ERRORS = (paramiko.SSHException, OSError, EOFError)

# sudo would drop SSH_CONNECTION, which tells a network fault what port to spare.
_SHELL = (
    "sh -c 'read -r up idle </proc/uptime && echo ninelab-ready $up && SSH_CONNECTION=$1 exec sh'"
    ' sh "$SSH_CONNECTION"'
)
_READY = re.compile(rb"ninelab-ready (\d+)\.(\d\d)\n")
_PROMPT = "ninelab-password:"


class SessionRefused(TargetError):
    """The server is there, and opens no further session on this connection."""


def _script(
    command: str, mark: str, expiry_cs: int, deadline_s: float, journal: CommandJournal | None
) -> str:
    """One compound command, so that the shell runs none of it unless all of it has arrived."""
    note = ""
    if journal:
        otherwise = "{ cat <&7; exit; }" if journal.required else ":"
        note = (
            f'({enter_folder(journal.key)}\n{FUNCTIONS}\nrecord $$ "$folder/command") >&5 2>&5 || {otherwise}'
        )
    return f"""{{
read -r up idle </proc/uptime
[ "${{up%.*}}${{up#*.}}" -le {expiry_cs} ] || {{ echo 'the command arrived late'; exit; }}
exec 3<&0
{{ read -r _ <&3; kill -s KILL 0; }} >/dev/null 2>&1 &
lifeline=$!
{{ trap 'kill -s KILL $!; exit' TERM; sleep {math.ceil(deadline_s)} & wait $!; kill -s KILL 0
}} >/dev/null 2>&1 3<&- &
timer=$!
file=/dev/shm/{mark}; [ -w /dev/shm ] || file=/tmp/{mark}
(umask 077; set -C; : >$file.out; : >$file.err) || exit
exec 4>$file.out 5>$file.err 6<$file.out 7<$file.err
rm $file.out $file.err
{note}
(unset up idle lifeline timer file; eval {quote(command)}) </dev/null >&4 2>&5 3<&- 4>&- 5>&- 6<&- 7<&-
code=$?
kill $lifeline $timer
[ ! -s /proc/self/fd/6 ] || tail -c {OUTPUT_LIMIT} <&6
echo "{mark} $code"
[ ! -s /proc/self/fd/7 ] || tail -c {OUTPUT_LIMIT} <&7
echo {mark}
exit
}}
"""


class Session:
    """One command's SSH channel. Every method blocks; ``close``, from another thread, ends the others."""

    def __init__(self, options: HostOptions) -> None:
        self._options = options
        self._channel: paramiko.Channel | None = None
        self._closed = False
        self._uptime_cs = 0

    def open(self, transport: paramiko.Transport, heard: Callable[[], None]) -> None:
        """Get a shell ready. Nothing has run yet, so it is safe to try again elsewhere."""
        try:
            self._channel = channel = transport.open_session(timeout=self._options.connect_timeout)
        except paramiko.SSHException as error:
            # Of two refusals at once, paramiko keeps the reason for only one.
            refused = isinstance(error, paramiko.ChannelException) or "Unable to open channel" in str(error)
            if refused and transport.is_active():
                raise SessionRefused("it refuses to open a session") from None
            raise
        heard()
        if self._closed:
            return self.close()
        channel.set_combine_stderr(True)
        password = self._options.sudo_password
        sudo = f"sudo -S -p {_PROMPT} " if password else "sudo -n "
        channel.exec_command(sudo + _SHELL if self._options.sudo else _SHELL)
        said, asked = b"", 0
        while not (ready := _READY.search(said)):
            if password and said.count(_PROMPT.encode()) > asked:
                if asked:
                    raise NotAsked("sudo refused the password")
                asked += 1
                channel.sendall(password.get_secret_value().encode() + b"\n")
            if not (more := channel.recv(4096)):
                if not said:
                    raise EOFError("the connection was lost")
                raise TargetError(f"no shell started: {output_tail(said.decode(errors='replace'))}")
            said += more
        self._uptime_cs = int(ready[1] + ready[2])
        return None

    def run(self, command: str, deadline_s: float, journal: CommandJournal | None) -> Completed:
        assert self._channel
        mark = f"ninelab-{secrets.token_hex(8)}"
        expiry_cs = self._uptime_cs + int(100 * deadline_s)
        self._channel.sendall(_script(command, mark, expiry_cs, deadline_s, journal).encode())
        said = bytearray()
        while not said.endswith(f"{mark}\n".encode()):
            if not (more := self._channel.recv(1 << 16)):
                cause = output_tail(said.decode(errors="replace"))
                raise TargetError(f"the command was cut off: {cause or 'its shell or connection was lost'}")
            said += more
        stdout, rest, _ = said.decode(errors="replace").split(mark)
        code, _, stderr = rest.partition("\n")
        return Completed(int(code), stdout, stderr)

    def close(self) -> None:
        self._closed = True
        if self._channel:
            with contextlib.suppress(*CONNECTION_ERRORS):
                self._channel.close()
