"""Opening a run: all that is checked, locked and frozen before an experiment may begin."""

import json
import platform
import secrets
import shlex
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..._base.document import Keys, path_of
from ..._base.errors import InputError
from .._monitor.launch import listening, monitoring
from .._observe.cycle_count import Stop
from .._safety.locks import TargetLocks, controlling
from .._store import database
from .._study.study import Study
from .._testbed.live import Rig
from .session import Experiment, Lab


@dataclass(frozen=True)
class Opening:
    """``kind`` is the command: run, watch or audit. ``meta`` is frozen in a new store."""

    study: Study
    folder: Path
    kind: str
    stop: Stop = field(default_factory=Stop)
    confidence: float = 0.95
    resume: bool = False
    progress: bool = False
    metrics_host: str = "127.0.0.1"
    metrics_port: int | None = None
    meta: Mapping[str, object] = field(default_factory=dict)

    def say(self, message: str) -> None:
        if self.progress:
            with suppress(OSError):  # a closed terminal must not stop the restoring
                print(message, file=sys.stderr, flush=True)

    def conduct(self, experiment: Experiment) -> None:
        """Run the experiment, unless this resumes a run that has already finished."""
        if not 0 < self.confidence < 1:
            raise InputError(f"the confidence must lie between 0 and 1, not {self.confidence:g}")
        with ExitStack() as held:
            listener = held.enter_context(listening(self.metrics_host, self.metrics_port))
            if self.resume:
                self._refuse_changes()
                held.enter_context(controlling(self.folder))
            else:
                self._refuse_to_overwrite()
            locks = None
            if self.kind != "watch":
                identities = Rig(self.study._testbed, self.folder).identities()
                locks = TargetLocks(identities, self.folder, wait=self.resume)
                held.callback(locks.close)
            if not self.resume:
                self.folder.mkdir(parents=True, exist_ok=True)
                held.enter_context(controlling(self.folder))
                self._refuse_to_overwrite()
                database.create(self.folder, self.frozen())
            elif self._stored()["status"] == "finished" and self.kind != "watch":  # a signal ends that too
                self.say("This run has already finished.")
                return
            if listener:
                host, port = listener.getsockname()[:2]
                self.say(f"Live page: http://{f'[{host}]' if ':' in host else host}:{port}/ (and /metrics)")
            held.enter_context(monitoring(self.folder, listener, self.progress and self.kind != "audit"))
            Lab(self.study, self.folder, locks, self.say).conduct(experiment)

    def frozen(self) -> dict[str, object]:
        study = self.study
        file, testbed, seed = str(study._document.file), study._testbed, study._campaign.seed
        settings = [word for item in study._overrides.items() for word in ("--set", "{}={}".format(*item))]
        return {
            "kind": self.kind,
            "name": study.name,
            "study": testbed.secrets.redact(study._document.data),
            "study_file": str(testbed.base_dir / Path(file).name),
            "overrides": study._overrides,
            "command": shlex.join(["ninelab", self.kind, file, *settings, "--out", str(self.folder)]),
            "seed": None if self.kind != "run" else secrets.randbelow(10**9) if seed is None else seed,
            "versions": {"python": platform.python_version()}
            | {name: version(name) for name in ("ninelab", "numpy", "scipy")},
            "components": list(testbed.component_probes if self.kind == "watch" else testbed.parents),
            "stop": asdict(self.stop),
            "confidence": self.confidence,
            "status": "starting",
            "cause": "",
            "set_up": [],
            **self.meta,
        }

    def _stored(self) -> dict[str, Any]:
        with database.reading(self.folder) as stored:
            return database.read_meta(stored)

    def _refuse_to_overwrite(self) -> None:
        if self.folder.exists() and not self.folder.is_dir():
            raise InputError("this is a file, and a run needs a folder", self.folder)
        if database.holds_run(self.folder):
            go_on = "" if self.kind == "audit" else ", or --resume to go on with it"
            raise InputError(f"there is a run here already: give another --out{go_on}", self.folder)

    def _refuse_changes(self) -> None:
        stored, wanted = self._stored(), json.loads(database.to_json(self.frozen()))
        if stored["kind"] != self.kind:
            raise InputError(f"this run was made by `ninelab {stored['kind']}`", self.folder)
        if (keys := _first_difference(stored["study"], wanted["study"])) is not None:
            raise self.study._document.error(
                keys, f"the study has changed since the run began ({path_of(keys)}), so it cannot be resumed"
            )
        if stored["overrides"] != wanted["overrides"]:
            raise InputError(f"--set has changed. The run began as: {stored['command']}", self.folder)
        if Path(stored["study_file"]).parent.resolve() != self.study._testbed.base_dir.resolve():
            raise InputError(f"the run began with the study at {stored['study_file']}", self.folder)


def _first_difference(old: Any, new: Any, keys: Keys = ()) -> Keys | None:
    if isinstance(old, dict) and isinstance(new, dict):
        places = (_first_difference(old.get(key), new.get(key), (*keys, key)) for key in new | old)
        return next((place for place in places if place is not None), None)
    return None if old == new else keys


def refuse_unasked(study: Study, yes: bool | Callable[[str], bool]) -> None:
    """Nothing on another machine is failed without consent. A function is asked, with what would be."""
    rig = Rig(study._testbed, Path())
    targets = [*rig.targets.values(), *rig.activators.values()]
    remote = [
        f"  {target.name}: {target.driver.describe('fail')}" for target in targets if target.driver.remote
    ]
    # A local command can reach anywhere, so a remote probe is taken as a sign of a remote target.
    remote = remote or [f"  watched at {prober.name}" for prober in rig.probers if prober.probe.remote]
    if remote:
        notice = rig.scrub("\n".join(["this study fails things on other machines:", *remote]))
        if not (yes(notice) if callable(yes) else yes):
            raise InputError(f"{notice}\nNothing was touched. See --dry-run, and give --yes to go ahead.")
