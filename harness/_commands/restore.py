"""Restoring a run's targets from its store, when neither its controller nor its guardian did."""

import shlex
from collections.abc import Mapping
from contextlib import closing, suppress
from os import PathLike
from pathlib import Path
from typing import Any

from ..._base.document import Document, Keys, load_document
from ..._base.errors import InputError
from .._errors import RestoreError
from .._safety.locks import TargetLocks, controlling
from .._safety.loop import run_guarded
from .._safety.restore import explain, wind_up
from .._store import database
from .._store.journal import Journal
from .._study.secrets import hides_secrets, reveal
from .._study.study import build_study
from .._study.testbed import Testbed
from .._testbed.live import Rig


def restore(folder: str | PathLike[str], *, study: str | PathLike[str] | None = None) -> tuple[str, ...]:
    """Repair whatever the run in ``folder`` may have left failed, and confirm it. Safe to repeat.

    What to do comes from the store. Only secrets are read again, from the environment and from the study
    file, which ``study`` names if it has moved. Returns the components that were repaired. Raises
    RestoreError if one may still be failed.
    """
    folder = Path(folder)
    _unfinished(folder)
    with controlling(folder):
        if not (unfinished := _unfinished(folder)):
            return ()
        meta, names = unfinished
        unbuilt: dict[Keys, str] = {}
        try:
            testbed = _testbed(meta, Path(study or meta["study_file"]).absolute(), folder, unbuilt)
            locks = TargetLocks(Rig(testbed, folder).identities(), folder, wait=True)
        except InputError as error:
            raise RestoreError(
                f"{error}\n{', '.join(names)} may still be failed. "
                f"Put that right, then run: ninelab restore {shlex.quote(str(folder))}"
            ) from None
        with closing(locks):
            if not _unfinished(folder):  # its guardian has done it meanwhile
                return ()
            return run_guarded(_restore(testbed, folder, names, unbuilt))


def _unfinished(folder: Path) -> tuple[dict[str, Any], list[str]] | None:
    with database.reading(folder) as stored:
        meta = database.read_meta(stored)
        names = sorted(database.read_intents(stored) | set(meta["set_up"]))
    return (meta, names) if names else None


def _testbed(meta: Mapping[str, Any], file: Path, folder: Path, unbuilt: dict[Keys, str]) -> Testbed:
    data = meta["study"]
    if hides_secrets(data):
        with suppress(InputError):
            data = reveal(data, load_document(file))
    base_dir = file.parent if file.parent.is_dir() else folder.absolute()
    return build_study(Document(data, str(file)), meta["overrides"], base_dir, unbuilt)._testbed


def _out_of_reach(rig: Rig, names: list[str], unbuilt: Mapping[Keys, str]) -> dict[str, str]:
    """What cannot be repaired, or confirmed, for want of a secret. The rest is restored all the same."""
    service_is_known = not any(keys[0] == "service" for keys in unbuilt)
    lacking = {keys[1] for keys in unbuilt if keys[0] == "components"}
    lacking |= {name for name, target in rig.targets.items() if not (target.verifiable or service_is_known)}
    cause = "; ".join(unbuilt.values())
    return {name: cause for name in names if lacking & {name, *rig.descendants(name)}}


async def _restore(
    testbed: Testbed, folder: Path, names: list[str], unbuilt: Mapping[Keys, str]
) -> tuple[str, ...]:
    rig = Rig(testbed, folder)
    with closing(Journal(folder, rig.scrub)) as journal:
        try:
            mender = await wind_up(rig, journal, _out_of_reach(rig, names, unbuilt))
        finally:
            await rig.close()
        if mender.unrestored:
            journal.set_status("unrestored", message := explain(rig, mender.unrestored, folder))
            raise RestoreError(message)
        if journal.meta.get("complete"):
            journal.set_status("finished")
        else:
            journal.set_status("killed", "its targets had to be restored afterwards")
    return tuple(mender.repaired)
