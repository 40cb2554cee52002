"""A simulated rack, from its file: PDUs on loopback, and the loads that are plugged into them."""

import asyncio
import contextlib
import signal
import tempfile
from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import Field

from ..._base.document import Document, load_document
from ...injectors._internal import Context, Hosts, Load, SimulatedPduOptions, TargetError, simulated_rack
from ...models._internal import Spec, build_model
from .._errors import RunError
from .._safety.loop import run_guarded
from .._study.numbers import NumberReader
from .._study.plugins import PluginReader


class _LoadSpec(Spec):
    cords: list[str] = Field(min_length=1)
    """Where it is plugged in, each as PDU.OUTLET."""
    inject: Any
    """The driver that stops and starts it."""


class _RackSpec(Spec):
    pdus: dict[str, Any] = Field(min_length=1)
    loads: dict[str, _LoadSpec] = Field({})


def simulate_pdus(
    path: str | PathLike[str], command: Sequence[str] = (), say: Callable[[str], None] = lambda _: None
) -> int:
    """Run a rack's PDUs and loads until a signal comes, or while ``command`` runs. Return its exit code."""
    with tempfile.TemporaryDirectory(prefix="ninelab-rack-") as folder:
        pdus, loads = _read(load_document(path), Path(path).absolute().parent, Path(folder))
        signals: asyncio.Queue[str] = asyncio.Queue()

        async def serve() -> int:
            async with simulated_rack(pdus, loads):
                for name, pdu in pdus.items():
                    say(f"PDU {name}: {pdu.profile} with {pdu.outlets} outlets at 127.0.0.1:{pdu.port}")
                if command:
                    return await _see_through(command, signals)
                say("The rack is on. Press Ctrl-C to stop it.")
                await signals.get()
                return 0

        try:
            return run_guarded(serve(), signals.put_nowait)
        except TargetError as error:
            raise RunError(str(error)) from None


async def _see_through(command: Sequence[str], signals: asyncio.Queue[str]) -> int:
    """The rack outlasts the command, which needs it to repair its targets."""
    child = await asyncio.create_subprocess_exec(*command)

    async def pass_on() -> None:
        with contextlib.suppress(ProcessLookupError):
            while name := await signals.get():
                child.send_signal(signal.Signals[name])

    passing = asyncio.create_task(pass_on())
    code = await child.wait()
    passing.cancel()
    return code if code >= 0 else 128 - code


def _read(
    document: Document, base_dir: Path, workdir: Path
) -> tuple[dict[str, SimulatedPduOptions], list[Load]]:
    rack = document.validate(_RackSpec)
    units_only = build_model(
        Document({"components": {"rack": {"availability": 1}}, "model": "rack"}, document.file)
    )
    reader = PluginReader(document, NumberReader(document, units_only), base_dir)
    pdus = {
        name: reader.options(SimulatedPduOptions, entry, ("pdus", name)) for name, entry in rack.pdus.items()
    }
    sockets = {f"{name}.{n}": (name, n) for name, pdu in pdus.items() for n in range(1, pdu.outlets + 1)}
    loads, hosts = [], Hosts()
    for number, (name, load) in enumerate(rack.loads.items()):
        if unknown := [cord for cord in load.cords if cord not in sockets]:
            cause = f"there is no outlet {unknown[0]!r}; write PDU.OUTLET, as in {next(iter(sockets))}"
            raise reader.error(("loads", name, "cords"), cause)
        part = reader.driver(load.inject, ("loads", name, "inject"))
        driver = part.type(part.options, Context(name, hosts, workdir / str(number), base_dir))
        if driver.remote:
            raise reader.error(
                ("loads", name, "inject"), "a simulated PDU powers only what is on this machine"
            )
        loads.append(Load(driver, [sockets[cord] for cord in load.cords]))
    return pdus, loads
