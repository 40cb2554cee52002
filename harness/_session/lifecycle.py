"""All that is checked, locked and started before an experiment may begin."""

import json
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ..._base.document import Keys, path_of
from ..._base.errors import InputError
from .._monitor.launch import listening, monitoring
from .._safety.locks import TargetLocks, controlling
from .._store import database
from .._store.meta import RunMeta, read_meta
from .._testbed.live import LiveTestbed
from .session import Experiment, RunSession
from .settings import RunSettings


def run_and_restore(settings: RunSettings, experiment: Experiment) -> None:
    """Lock the targets, open the store, start the monitor, run the experiment, and restore the targets.

    A run that is resumed after it has finished is left as it is.
    """
    folder, kind = settings.folder, settings.kind
    if not 0 < settings.confidence < 1:
        raise InputError(f"the confidence must lie between 0 and 1, not {settings.confidence:g}")
    with ExitStack() as held:
        listener = held.enter_context(listening(settings.metrics_host, settings.metrics_port))
        if settings.resume:
            _refuse_changes(settings)
            held.enter_context(controlling(folder))
        else:
            _refuse_to_overwrite(settings)
        locks = None
        if kind != "watch":
            identities = LiveTestbed(settings.study._testbed, folder).identities()
            locks = TargetLocks(identities, folder, wait=settings.resume)
            held.callback(locks.close)
        if not settings.resume:
            folder.mkdir(parents=True, exist_ok=True)
            held.enter_context(controlling(folder))
            _refuse_to_overwrite(settings)
            database.create(folder, settings.initial_meta().rows())
        elif _stored_meta(folder).status == "finished" and kind != "watch":  # a signal ends that too
            settings.say("This run has already finished.")
            return
        if listener:
            host, port = listener.getsockname()[:2]
            settings.say(f"Live page: http://{f'[{host}]' if ':' in host else host}:{port}/ (and /metrics)")
        held.enter_context(monitoring(folder, listener, settings.progress and kind in ("run", "watch")))
        RunSession(settings.study, folder, locks, settings.say).run(experiment)


def _stored_meta(folder: Path) -> RunMeta:
    with database.reading(folder) as stored:
        return read_meta(stored)


def _refuse_to_overwrite(settings: RunSettings) -> None:
    folder = settings.folder
    if folder.exists() and not folder.is_dir():
        raise InputError("this is a file, and a run needs a folder", folder)
    if database.holds_run(folder):
        go_on = "" if settings.kind == "audit" else ", or --resume to go on with it"
        raise InputError(f"there is a run here already: give another --out{go_on}", folder)


def _refuse_changes(settings: RunSettings) -> None:
    folder, study = settings.folder, settings.study
    stored, wanted = _stored_meta(folder), settings.initial_meta()
    if stored.kind != wanted.kind:
        raise InputError(f"this run was made by `ninelab {stored.kind}`", folder)
    redact = study._testbed.secrets.redact  # an earlier ninelab hid less
    old, new = redact(stored.study), redact(json.loads(database.to_json(wanted.study)))
    if (keys := _first_difference(old, new)) is not None:
        raise study._document.error(
            keys, f"the study has changed since the run began ({path_of(keys)}), so it cannot be resumed"
        )
    if stored.overrides != wanted.overrides:
        raise InputError(f"--set has changed. The run began as: {stored.command}", folder)
    if Path(stored.study_file).parent.resolve() != study._testbed.base_dir.resolve():
        raise InputError(f"the run began with the study at {stored.study_file}", folder)


def _first_difference(old: Any, new: Any, keys: Keys = ()) -> Keys | None:
    if isinstance(old, dict) and isinstance(new, dict):
        places = (_first_difference(old.get(key), new.get(key), (*keys, key)) for key in new | old)
        return next((place for place in places if place is not None), None)
    return None if old == new else keys
