"""The process that starts the controller's local shells, and collects their output.

Starting a shell takes milliseconds and touches the disk. In a thread of the controller that would make its
timers late. This file is run as a script, and imports little so that it starts at once.

Messages come and go on the socket that is its standard input. When that closes it ends, and a shell that has
not been released runs nothing.
"""

import marshal
import os
import select
import signal

# The shell waits at a gate until its group is on record. The script is not an argument, so that a `pkill -f`
# in it does not match its own shell.
_GATE = 'read -r _ || exit; exec </dev/null; eval "unset NINELAB_SCRIPT; $NINELAB_SCRIPT"'
_LENGTH_BYTES = 4


def pack(*message: object) -> bytes:
    data = marshal.dumps(message)  # type: ignore[arg-type]
    return len(data).to_bytes(_LENGTH_BYTES) + data


def unpack(received: bytearray) -> list[tuple]:  # type: ignore[type-arg]
    """Take the whole messages out of what has been received."""
    messages = []
    while len(received) >= (end := _LENGTH_BYTES + int.from_bytes(received[:_LENGTH_BYTES])):
        messages.append(marshal.loads(received[_LENGTH_BYTES:end]))
        del received[:end]
    return messages


def _read(path: str) -> str:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        return os.read(descriptor, 4096).decode(errors="replace")
    finally:
        os.close(descriptor)


def _create(path: str, flags: int) -> int:
    try:
        return os.open(path, flags | os.O_CREAT, 0o600)
    except FileNotFoundError:
        os.makedirs(os.path.dirname(path), exist_ok=True)
        return os.open(path, flags | os.O_CREAT, 0o600)


def _remove(path: str | None) -> None:
    try:
        os.unlink(path or "")
    except OSError:  # a stale record is harmless
        return


def _output_file(path: str | None) -> int:
    """A private file, nameless without a path: a pipe would block on a daemon, and later kill it. If the disk
    is full it is kept in memory."""
    try:
        if path:
            _remove(path)
            descriptor = _create(path, os.O_RDWR | os.O_EXCL)
        else:
            descriptor = os.open(os.environ.get("TMPDIR", "/tmp"), os.O_RDWR | os.O_TMPFILE, 0o600)
        if os.fstatvfs(descriptor).f_bavail:
            return descriptor
        os.close(descriptor)
    except OSError:
        pass
    return os.memfd_create("output")


class _Shell:
    """A shell in a session of its own, out of reach of the terminal."""

    def __init__(self, number: int) -> None:
        self.number = number
        self.pid = 0
        self.gate: int | None = None
        self.outputs: list[int] = []
        self.record: str | None = None

    def start(
        self, environment: dict[bytes, bytes], cwd: str, folder: str | None, required: bool, log: str | None
    ) -> tuple[int, str, str]:
        """Return its process group, which is on record in ``folder``."""
        boot = _read("/proc/sys/kernel/random/boot_id").strip()
        os.chdir(cwd)
        for path in [log] if log else [None, None]:
            self.outputs.append(_output_file(path))
        waiting, self.gate = os.pipe()
        try:
            streams = enumerate((waiting, self.outputs[0], self.outputs[-1]))
            self.pid = os.posix_spawn(
                "/bin/sh",
                ["/bin/sh", "-c", _GATE, "sh"],
                environment,
                file_actions=[(os.POSIX_SPAWN_DUP2, descriptor, place) for place, descriptor in streams],
                setsid=True,
                setsigdef=(signal.SIGPIPE, signal.SIGXFSZ),  # which Python ignores
            )
        finally:
            os.close(waiting)
        started = _read(f"/proc/{self.pid}/stat").rpartition(")")[2].split()[19]
        if folder:
            try:
                os.close(_create(record := f"{folder}/{self.pid}_{started}_{boot}", os.O_WRONLY))
                self.record = None if log else record  # a program's group may outlive its leader
            except OSError:
                if required:
                    raise
        return self.pid, started, boot

    def open_gate(self, run: bool) -> None:
        if self.gate is not None:
            try:
                os.write(self.gate, b"\n" * run)
            except BrokenPipeError:
                pass
            os.close(self.gate)
            self.gate = None

    def finish(self, limit: int) -> list[bytes]:
        """The end of each output."""
        self.open_gate(run=False)
        _remove(self.record)
        tails = []
        while self.outputs:
            size = os.fstat(output := self.outputs.pop(0)).st_size
            tails.append(os.pread(output, min(size, limit), max(0, size - limit)))
            os.close(output)
        return tails


def _send(*message: object) -> None:
    data = memoryview(pack(*message))
    while data:
        data = data[os.write(0, data) :]


def _serve(limit: int) -> None:
    woken, wake = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
    signal.set_wakeup_fd(wake, warn_on_full_buffer=False)
    for number in (signal.SIGCHLD, signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: None)  # the controller needs it for restoring
    shells: dict[int, _Shell] = {}
    received = bytearray()
    while True:
        ready = select.select([0, woken], [], [])[0]
        if 0 in ready:
            if not (data := os.read(0, 1 << 16)):
                return
            received += data
        for verb, key, *arguments in unpack(received):
            if verb == "start":
                shell = _Shell(key)
                try:
                    group = shell.start(*arguments)
                except (OSError, ValueError) as error:
                    shell.finish(0)
                    _send("refused", key, str(error))
                else:
                    shells[shell.pid] = shell
                    _send("started", key, *group)
            elif key in shells:
                shells[key].open_gate(run=verb == "release")
        if woken in ready:
            os.read(woken, 1 << 16)
            _reap(shells, limit)


def _reap(shells: dict[int, _Shell], limit: int) -> None:
    while True:
        try:
            pid, status = os.waitpid(-1, os.WNOHANG)
        except ChildProcessError:
            return
        if not pid:
            return
        if shell := shells.pop(pid, None):
            _send("ended", shell.number, os.waitstatus_to_exitcode(status), *shell.finish(limit))


if __name__ == "__main__":
    import sys

    try:
        _serve(int(sys.argv[1]))
    except ConnectionError:  # the controller has died
        sys.exit()
