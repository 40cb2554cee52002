"""Every figure of a model: exact where a method applies, and else simulated."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from ..._base.errors import SolverError
from ..._base.progress import report, reported
from .._core.mission import check_mission_time, has_lives, reads_mission_time
from .._core.model import Model, with_transients
from .._distributions.distributions import Floats
from .._exact.groups import markov_of
from .._exact.instant import availability_at, block_distributions, checked_times
from .._exact.reliability import mean_time_to_failure, reliability
from .._exact.spaces import NoExactMethod
from .._exact.steady import qualified_measures
from .result import Interval, Moment, Solution, has_up, repair_wording, without_unseen
from .steady_state import steady_state

if TYPE_CHECKING:
    from .._simulation.experiments import Experiment


@reported()
def solve(
    model: Model, at_h: float | Sequence[float] | None = None, *, repair: bool | None = None, seed: int = 0
) -> Solution:
    """The long-run figures and the MTTF; with ``at_h``, also the reliability and availability at those hours.

    The MTTF and the reliability count repair if ``repair`` is True, and ignore it if it is False. By default
    they ignore the repair of components, and count that within hand-written chains and nets. A figure that
    has no exact method is simulated from ``seed``, and has its 95% interval in `Solution.intervals`.
    """
    times = checked_times(at_h)
    check_mission_time(model, times)
    return _Solver(model, repair, seed).solve(times)


class _Solver:
    """One call of `solve`: it tries the exact method for each figure, and collects intervals and notes."""

    def __init__(self, model: Model, repair: bool | None, seed: int) -> None:
        self.model, self.repair, self.seed = model, repair, seed
        self.intervals: dict[str, Interval] = {}
        self.notes: list[str] = []

    @cached_property
    def experiment(self) -> "Experiment":
        from .._simulation.experiments import Experiment

        return Experiment(self.model, self.seed)

    def solve(self, times: Floats) -> Solution:
        model = self.model
        report("solving for the long run")
        steady = steady_state(model, seed=self.seed)
        solution = Solution(model.name, repair_wording(model, self.repair))._with_steady(
            steady, has_up(model)
        )
        self.notes += solution.notes
        self.intervals |= solution.intervals
        solution = replace(
            solution, at=tuple(map(without_unseen, self._moments(times))) if len(times) else ()
        )
        if has_up(model):
            self._note_surprises(steady.availability)
            solution = replace(solution, mttf_h=self._mttf())
            if has_lives(model):
                solution = self._at_mission_time(solution)
        simulated = steady.method == "simulation" or "mttf_h" in self.intervals
        simulated = simulated or any(moment.intervals for moment in solution.at)
        simulation = {"seed": self.seed, "confidence": 0.95} if simulated else None
        return replace(solution, intervals=self.intervals, simulation=simulation, notes=tuple(self.notes))

    def _at_mission_time(self, solution: Solution) -> Solution:
        """A fault tree's unavailability is its top event's probability, which here depends on the time."""
        if len(solution.at) != 1:
            self.notes.append("the top event's probability is its limit: give the mission time with one --at")
            return solution
        (moment,) = solution.at
        self.notes.append("availability and unavailability are those of the top event at the mission time")
        for key in ("availability", "unavailability"):
            self.intervals.pop(key, None)
            self.intervals |= {key: moment.intervals[key]} if key in moment.intervals else {}
        return replace(
            solution,
            availability=moment.availability,
            unavailability=moment.unavailability,
            mean_uptime_h=None,
            mean_downtime_h=None,
        )

    def _mttf(self) -> float | None:
        """It was not asked for by name, so it is no error if it is out of reach."""
        report("finding the MTTF")
        try:
            try:
                return mean_time_to_failure(self.model, self.repair)
            except NoExactMethod as reason:
                estimate = self.experiment.mean_time_to_failure(self.repair)
                self.intervals["mttf_h"] = estimate.interval
                self.notes.append(f"the MTTF is simulated, because {reason}")
                return estimate.value
        except SolverError as error:
            self.notes.append(f"no MTTF: {error}")
            return None

    def _moments(self, times: Floats) -> list[Moment]:
        report("solving for the given times")
        model = self.model
        try:
            up, down = (chances.tolist() for chances in availability_at(model, times))
            moments = [
                Moment(time, up[index], down[index], None, None, self._measures(times, index))
                for index, time in enumerate(times.tolist())
            ]
        except NoExactMethod as reason:
            from .simulate import simulated_moments

            self.notes.append(f"the availability at a time is simulated, because {reason}")
            self._note_without_transients(times)
            moments = simulated_moments(self.experiment, times)
        if not has_up(model):
            return [replace(moment, availability=None, unavailability=None) for moment in moments]
        if reads_mission_time(model.blueprint):  # A probability at one time tells no reliability.
            return moments
        try:
            alive, failed = (chances.tolist() for chances in reliability(model, times, self.repair))
        except NoExactMethod as reason:
            from .simulate import with_reliability

            self.notes.append(f"the reliability is simulated, because {reason}")
            return with_reliability(self.experiment, moments, self.repair)
        rows = zip(moments, alive, failed, strict=True)
        return [replace(moment, reliability=yes, unreliability=no) for moment, yes, no in rows]

    def _note_without_transients(self, times: Floats) -> None:
        """A simulation may see no outage at one time, so the figure that can be had is told too."""
        if self.model.has_transients and has_up(self.model):
            with suppress(NoExactMethod):
                down = availability_at(with_transients(self.model, {}, {}, None), times)[1]
                listed = ", ".join(
                    f"{each:.6g} at {time:g} h" for each, time in zip(down, times, strict=True)
                )
                self.notes.append(f"without the transients, the unavailability would be {listed}")

    def _measures(self, times: Floats, index: int) -> dict[str, float]:
        model, measures = self.model, {}
        for name, block in model.blocks.items():
            law = block_distributions(model, name, times)[index]
            measures.update(
                qualified_measures(model, name, block.measures(model.scope, markov_of(model, name), law))
            )
        return measures

    def _note_surprises(self, availability: float) -> None:
        parts = [part for group in self.model.groups for part in group]
        if not availability and (lost := next((p.name for p in parts if p.failure and not p.repair), None)):
            self.notes.append(f"{lost} is never repaired, so in the long run the system is down")
        if self.model.failovers:
            self.notes.append(
                "a fail-over counts as a failure of the system, in the MTTF and the reliability too"
            )
        if spare := next((p.name for p in parts if p.switch and p.switch.mean), None):
            self.notes.append(
                f"an outage during the switch-over to {spare} counts as a failure of the system"
            )
