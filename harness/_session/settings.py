"""How a run was asked for, and what a new store says of it."""

import platform
import secrets
import shlex
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

from ...analysis._internal import Prediction
from .._store.meta import Kind, RunMeta
from .._study.campaign import Stop
from .._study.study import Study


@dataclass(frozen=True)
class RunSettings:
    """A study, and the arguments of the command that runs it."""

    study: Study
    folder: Path
    kind: Kind
    stop: Stop = field(default_factory=Stop)
    confidence: float = 0.95
    resume: bool = False
    progress: bool = False
    metrics_host: str = "127.0.0.1"
    metrics_port: int | None = None
    prediction: Prediction | None = None
    """Given where it does not wait for a rehearsal."""

    def say(self, message: str) -> None:
        if self.progress:
            with suppress(OSError):  # a closed terminal must not stop the restoring
                print(message, file=sys.stderr, flush=True)

    def initial_meta(self) -> RunMeta:
        study = self.study
        file, spec, seed = str(study._document.file), study._testbed, study._campaign.seed
        flags = [word for item in study._overrides.items() for word in ("--set", "{}={}".format(*item))]
        return RunMeta(
            kind=self.kind,
            name=study.name,
            study=spec.secrets.redact(study._document.data),
            study_file=str(spec.base_dir / Path(file).name),
            overrides=dict(study._overrides),
            command=shlex.join(["ninelab", self.kind, file, *flags, "--out", str(self.folder)]),
            seed=None
            if self.kind in ("watch", "audit")
            else secrets.randbelow(10**9)
            if seed is None
            else seed,
            versions={"python": platform.python_version()}
            | {name: version(name) for name in ("ninelab", "numpy", "scipy")},
            components=tuple(spec.component_probes if self.kind == "watch" else spec.parents),
            stop=self.stop,
            confidence=self.confidence,
            status="starting",
            cause="",
            set_up=(),
            prediction=self.prediction,
            probe_interval_s=study._campaign.probe_interval_s,
        )
