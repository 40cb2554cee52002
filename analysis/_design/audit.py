"""Test a model's structure by failing chosen sets of components.

This module chooses the trials and interprets their outcomes. The harness injects the faults.
"""

from collections import deque
from collections.abc import Generator, Iterable, Iterator, Set
from dataclasses import dataclass
from itertools import chain, zip_longest
from typing import Literal

from ..._base.errors import InputError
from ..._base.format import format_duration, listed
from ...models._internal import Model
from .._data.cut_sets import Faults, FaultSets
from .._data.failed_sets import ancestors, cut_kind, failed, roots
from .._data.record import Finding
from .._transients.declared import Declared
from .._verdict.decision import EXIT_CODES, Verdict

Purpose = Literal["cut", "survive", "shrink", "repeat"]


@dataclass(frozen=True)
class Trial:
    """Fail these components together, and see whether the service is up. Their children go down with them."""

    down: frozenset[str]
    expect_up: bool
    purpose: Purpose


@dataclass(frozen=True)
class Audit:
    """What an audit found. ``trials`` holds each trial with whether the service was up in it."""

    verdict: Verdict
    summary: str
    trials: tuple[tuple[Trial, bool], ...]
    findings: tuple[Finding, ...]
    covered: float | None
    """The share of the predicted unavailability that lies in the cut sets tried."""
    complete: bool
    """Every minimal cut set and every largest survivable set of the injectable components was tried."""

    @property
    def exit_code(self) -> int:
        return EXIT_CODES[self.verdict]

    def to_dict(self) -> dict[str, object]:
        """What ``--json`` prints."""
        return {
            "verdict": self.verdict,
            "summary": self.summary,
            "covered": self.covered,
            "complete": self.complete,
            "findings": [finding.to_dict() for finding in self.findings],
            "trials": [
                {"down": sorted(trial.down), "purpose": trial.purpose, "expect_up": trial.expect_up, "up": up}
                for trial, up in self.trials
            ],
        }


class Auditor:
    """An iterator of trials that adapts to the outcome of each::

        for trial in auditor:
            auditor.observe(is_the_service_up_without(trial.down))
        audit = auditor.result()

    Cut sets and survivable sets take turns, each likeliest first, up to ``budget`` trials. A trial that goes
    against the model is followed by more, outside the budget, which find the smallest set that explains it
    and repeat that. No trial has more than ``most_down`` faults. The loop may be left at any point.
    """

    def __init__(
        self,
        model: Model,
        injectable: Iterable[str],
        *,
        budget: int = 100,
        most_down: int | None = None,
        activated: Set[str] = frozenset(),
    ) -> None:
        if budget < 1:
            raise InputError(f"an audit needs a budget of at least 1 trial, not {budget}")
        self._model, self._budget = model, budget
        self._structure = structure = FaultSets(model, injectable, most_down)
        turns = chain.from_iterable(zip_longest(structure.survivals(), structure.cuts()))
        sets = (faults for faults in turns if faults)
        self.planned = [self._trial(faults) for _, faults in zip(range(budget), sets, strict=False)]
        """The trials that a right model will be put through."""
        self._all_planned = next(sets, None) is None and not structure.left_out
        self._seen: list[tuple[Trial, bool]] = []
        self._asked: Trial | None = None
        self._findings: list[Finding] = []
        self._finished = False
        self._declared = Declared(model, activated)
        self._interrupted_s: dict[frozenset[str], float] = {}

    @property
    def planned_coverage(self) -> float | None:
        """`Audit.covered`, if every planned trial is performed."""
        return self._structure.covered(trial.down for trial in self.planned if not trial.expect_up)

    def __iter__(self) -> Iterator[Trial]:
        waiting, spent = deque(self.planned), 0
        hidden: list[Faults] = []
        while waiting and spent < self._budget:
            trial = waiting.popleft()
            faults = self._structure.closure(trial.down)
            known = next((cut for cut in hidden if cut <= faults), None) if trial.expect_up else None
            if known is None:
                spent += 1
                if (yield from self._ask(trial)) == trial.expect_up:
                    continue
                known = (yield from self._shrunk(faults)) if trial.expect_up else faults
                if not (yield from self._confirm(known, trial.expect_up)) or not trial.expect_up:
                    continue
                hidden.append(known)
            # A cut set that is already known would hide another, so the set is tried again without it.
            for name in sorted(roots(self._model, known)):
                rest = faults - {name, *ancestors(self._model, name)}
                again = self._trial(rest)
                if rest and self._structure.fits(rest) and again not in waiting and not self._survived(rest):
                    waiting.append(again)
        self._finished = not waiting

    def observe(self, up: bool, interrupted_s: float = 0.0) -> None:
        """Tell whether the service was up in the trial last handed out, and how long it was down on the
        way."""
        if self._asked is None:
            raise RuntimeError("no trial is waiting for its outcome")
        self._seen.append((self._asked, up))
        if interrupted_s and self._declared.switched_by_harness.isdisjoint(self._asked.down):
            self._interrupted_s[self._asked.down] = interrupted_s
        self._asked = None

    def result(self) -> Audit:
        covered = self._structure.covered(trial.down for trial, _ in self._seen if trial.purpose == "cut")
        complete = self._finished and self._all_planned
        against = sum(trial.expect_up != up for trial, up in self._seen)
        count = f"{len(self._seen):,} trial{'' if len(self._seen) == 1 else 's'}"
        verdict: Verdict
        if any(finding.kind != "unsteady" for finding in self._findings):
            verdict, why = "refuted", f"the service went against the model in {against:,} of {count}"
        elif against:
            verdict, why = "inconclusive", "a trial went against the model, and that was not confirmed"
        elif not self._finished or not self._seen:
            verdict, why = "inconclusive", f"the audit ended after {count} of {len(self.planned):,}"
        else:
            verdict, why = "consistent", f"the service did as the model says in {count}"
        summary = f"{verdict.capitalize()}: {why}."
        if covered is not None:
            share = f"{covered:.1%}" if covered < 0.9995 or covered > 1 - 1e-9 else "over 99.9%"
            summary += f" The cut sets tried hold {share} of the predicted unavailability."
        if not self._all_planned:
            summary += " Some sets were left out to keep to the budget or the limits."
        if interruptions := list(self._interruptions()):
            summary += (
                f" It was interrupted in {len(interruptions):,} of the sets that it survived, "
                "and an audit does not judge times."
            )
        return Audit(
            verdict, summary, tuple(self._seen), (*self._findings, *interruptions), covered, complete
        )

    def _interruptions(self) -> Iterator[Finding]:
        for down, lost_s in self._interrupted_s.items():
            declared_s = sum(self._declared.failover_s(name) for name in down)
            modelled = f"a fail-over of {format_duration(declared_s)}" if declared_s else "no `failover`"
            yield Finding(
                "failover",
                tuple(sorted(down)),
                f"The service was interrupted for {format_duration(lost_s)} when {listed(down)} failed, and "
                f"recovered by itself. The model has {modelled} there. `ninelab forecast` measures it, and "
                "says what it costs in the field.",
                lost_s,
            )

    def _trial(self, faults: Faults, purpose: Purpose | None = None) -> Trial:
        up = self._model._settles_up(faults)
        return Trial(roots(self._model, faults), up, purpose or ("survive" if up else "cut"))

    def _ask(self, trial: Trial) -> Generator[Trial, None, bool]:
        self._asked = trial
        yield trial
        if self._asked is not None:
            raise RuntimeError("call observe() after each trial")
        return self._seen[-1][1]

    def _survived(self, faults: Faults) -> bool:
        return any(up and faults <= self._structure.closure(trial.down) for trial, up in self._seen)

    def _shrunk(self, faults: Faults) -> Generator[Trial, None, Faults]:
        """Take faults away, parents first and many at a time, for as long as the service stays down."""
        model = self._model
        pending = [sorted(faults, key=lambda name: (len(list(ancestors(model, name))), name))]
        while pending:
            names = pending.pop()
            rest = self._structure.closure(faults.difference(names))
            if rest == faults:
                continue
            worth_trying = rest and self._structure.fits(rest) and not self._survived(rest)
            if worth_trying and not (yield from self._ask(self._trial(rest, "shrink"))):
                faults = rest
            elif len(names) > 1:
                pending += [names[len(names) // 2 :], names[: len(names) // 2]]
        return faults

    def _confirm(self, faults: Faults, expect_up: bool) -> Generator[Trial, None, bool]:
        """Repeat a trial that went against the model, so that a stray outage is not taken for structure."""
        names = roots(self._model, faults)
        confirmed = (yield from self._ask(self._trial(faults, "repeat"))) != expect_up
        if not confirmed:
            kind = "unsteady"
            message = (
                f"The service went against the model while {failed(names)}, but not when that was repeated."
            )
        elif expect_up:
            kind = cut_kind(names)
            what = "It is a single point of failure" if len(names) == 1 else "Together they are a cut set"
            message = (
                f"The service went down when {listed(names)} failed. {what} that the model does not know of."
            )
        else:
            kind = "unknown_redundancy"
            message = (
                f"The service stayed up while {failed(names)}, which the model says it cannot. There is "
                "redundancy or an automatic restart that the model does not know of, or the service's "
                "probes miss this failure."
            )
        self._findings.append(Finding(kind, tuple(sorted(names)), message))
        return confirmed
