"""Restoring a run's targets from its store, when neither its controller nor its guardian did."""

import shlex
from collections.abc import Mapping
from contextlib import closing, suppress
from os import PathLike
from pathlib import Path

from ..._base.document import Document, Keys, load_document
from ..._base.errors import InputError
from .._errors import RestoreError
from .._safety.locks import TargetLocks, controlling
from .._safety.loop import run_guarded
from .._safety.restore import describe_unrestored, restore_and_tear_down
from .._store import database
from .._store.journal import Journal, switch_intent
from .._store.meta import RunMeta, read_meta
from .._study.secrets import hides_secrets, reveal
from .._study.study import build_study
from .._study.testbed import TestbedSpec
from .._testbed.live import LiveTestbed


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
            spec = _stored_spec(meta, Path(study or meta.study_file).absolute(), folder, unbuilt)
            locks = TargetLocks(LiveTestbed(spec, folder).identities(), folder, wait=True)
        except InputError as error:
            raise RestoreError(
                f"{error}\n{', '.join(names)} may still be failed. "
                f"Put that right, then run: ninelab restore {shlex.quote(str(folder))}"
            ) from None
        with closing(locks):
            if not _unfinished(folder):  # its guardian has done it meanwhile
                return ()
            return run_guarded(_restore(spec, folder, names, unbuilt))


def _unfinished(folder: Path) -> tuple[RunMeta, list[str]] | None:
    with database.reading(folder) as stored:
        meta = read_meta(stored)
        names = sorted(database.read_intents(stored) | set(meta.set_up))
    return (meta, names) if names else None


def _stored_spec(meta: RunMeta, file: Path, folder: Path, unbuilt: dict[Keys, str]) -> TestbedSpec:
    data = meta.study
    if hides_secrets(data):
        with suppress(InputError):
            data = reveal(data, load_document(file))
    base_dir = file.parent if file.parent.is_dir() else folder.absolute()
    return build_study(Document(data, str(file)), meta.overrides, base_dir, unbuilt)._testbed


def _lacking_secrets(testbed: LiveTestbed, names: list[str], unbuilt: Mapping[Keys, str]) -> dict[str, str]:
    """What cannot be repaired, or confirmed, for want of a secret. The rest is restored all the same."""
    service_is_known = not any(keys[0] == "service" for keys in unbuilt)
    lacking = {keys[1] for keys in unbuilt if keys[0] == "components"}
    lacking |= {
        name for name, target in testbed.targets.items() if not (target.verifiable or service_is_known)
    }
    cause = "; ".join(unbuilt.values())
    names = names + [name for name in testbed.spec.parents if switch_intent(name) in names]
    return {name: cause for name in names if lacking & {name, *testbed.descendants(name)}}


async def _restore(
    spec: TestbedSpec, folder: Path, names: list[str], unbuilt: Mapping[Keys, str]
) -> tuple[str, ...]:
    testbed = LiveTestbed(spec, folder)
    with closing(Journal(folder, testbed.scrub)) as journal:
        try:
            restorer = await restore_and_tear_down(
                testbed, journal, _lacking_secrets(testbed, names, unbuilt)
            )
        finally:
            await testbed.close()
        if restorer.unrestored:
            journal.set_status(
                "unrestored", message := describe_unrestored(testbed, restorer.unrestored, folder)
            )
            raise RestoreError(message)
        if journal.meta.complete:
            journal.set_status("finished")
        else:
            journal.set_status("killed", "its targets had to be restored afterwards")
    return tuple(restorer.repaired)
