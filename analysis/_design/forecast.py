"""Choosing a forecast's trials: the states that matter first, then where they narrow the interval most."""

import math
import random
from collections import Counter
from collections.abc import Iterator, Sequence

from ..._base.errors import InputError, SolverError
from ...models._internal import Model
from .._data.record import Conditions, Prediction
from .._data.transition import Transition
from .._field.estimate import FieldEstimate, estimate_field
from .._field.states import field_states
from .._field.strata import EventClass
from .._transients.declared import Declared
from .._transients.losses import Losses

State = frozenset[str]

_FEWEST_FAULTS = 30
"""No forecast ends on fewer lone faults. A rule that may stop sooner stops just when the long loss has not
come yet."""
_FEWEST_LOSSY = 15
"""The same for each set of partners, and each cut set, whose trials have shown a loss that matters."""
_FEWEST_OF_A_CUT, _REPEATED_CUTS = 3, 5
_REPEATS_OF_A_SURPRISE = 6
"""A fail-over that sticks every second time then passes for a single point of failure in under 2% of
cases."""
_NEGLIGIBLE = 0.001
"""A state that holds for less than this share of the model's downtime is not tried."""
_MINOR_STATES = 30
"""How many states are tried of those that cannot, alone, move the estimate by half the precision."""
_SMALL_SET = 8


class ForecastPlanner:
    """Hands out the next state to try, given all transitions so far. It touches nothing.

    Raises InputError for a model that a forecast cannot handle.
    """

    def __init__(
        self,
        model: Model,
        conditions: Conditions,
        prediction: Prediction,
        *,
        precision: float = 0.1,
        confidence: float = 0.95,
        most_down: int | None = None,
    ) -> None:
        if not 0 < precision < 1:
            raise InputError(f"the precision must lie between 0 and 1 (0.1 is 10%), not {precision:g}")
        try:
            self._states = states = field_states(model)
        except SolverError as error:
            raise InputError(f"a forecast is of the long run, and {error}", model.document.file) from None
        if not prediction.field_unavailability_range:
            cause = (
                "a forecast builds on the model's own figure, and `ninelab solve` finds none that "
                "is close enough"
            )
            raise InputError(cause, model.document.file)
        self._modelled = sum(prediction.field_unavailability_range) / 2
        self._injected, self._precision, self._confidence = conditions.injected, precision, confidence
        self._declared = Declared(model, conditions.activated)
        self.planned = {
            down: chance
            for down, chance in states.likeliest.items()
            if down <= conditions.injected
            and len(down) <= (most_down or math.inf)
            and chance >= _NEGLIGIBLE * self._modelled
            and states.stay_s(down) < math.inf
            and (len(down) == 1 or all(states.is_up(down - {name}) for name in down))
        }
        """The states that may be tried, likeliest first. One that holds a smaller cut set is not among
        them."""
        if not self.planned:
            raise InputError(
                "no component that has an `inject` fails often enough to matter", model.document.file
            )
        lone = {min(down) for down in self.planned if len(down) == 1}
        self._partners = [names for group in states.partners if (names := sorted(group & lone))]
        self._cuts = [down for down in self.planned if not states.is_up(down)]
        self._asked: Counter[State] = Counter()
        self._seen: list[Transition] = []
        self._losses = Losses(model, self._declared)
        self._estimate: FieldEstimate | None = None

    def observe(self, transitions: Sequence[Transition]) -> None:
        """Tell it of all the transitions so far."""
        if list(transitions[: len(self._seen)]) != self._seen:  # some have turned out to be no samples
            self._seen, self._losses = [], Losses(self._losses.model, self._declared)
        for each in transitions[len(self._seen) :]:
            self._seen.append(each)
            self._losses.add(each)
        self._estimate = None

    @property
    def estimate(self) -> FieldEstimate:
        if self._estimate is None:
            self._estimate = estimate_field(
                self._losses, self._states, self._injected, self._modelled, self._confidence
            )
        return self._estimate

    def cut_with(self, name: str) -> State | None:
        """The likeliest cut set that holds a redundant component, even one that is too large to be tried."""
        cuts = (down for down in self._states.likeliest if name in down and not self._states.is_up(down))
        return next(
            (
                down
                for down in cuts
                if down <= self._injected and all(self._states.is_up(down - {each}) for each in down)
            ),
            None,
        )

    def next_trial(self, rng: random.Random) -> State | None:
        """None once the precision is reached, and all that matters has been tried."""
        wanted, group = next(self._states_wanted(), None), self._partners_wanted()
        # One trial in three goes to a state while lone faults are still wanted, beginning with the second.
        if wanted and (not group or self._asked.total() % 3 == 1):
            state = wanted
        elif group:
            state = self._draw(group, rng)
        elif (found := self._cut_to_repeat() or self._to_narrow(rng)) is not None:
            state = found
        else:
            return None
        self._asked[state] += 1
        return state

    def trials_left(self) -> float:
        """Roughly: an interval narrows as the square root of the number of trials."""
        field, done = self.estimate, self._asked.total()
        wanted = sum(1 for _ in self._states_wanted()) + max(0, _FEWEST_FAULTS - field.lone_faults) * bool(
            self._partners
        )
        return max(wanted, done * ((self._relative_width() / self._precision) ** 2 - 1))

    def _relative_width(self) -> float:
        field = self.estimate
        return (
            (field.interval[1] - field.interval[0]) / 2 / field.unavailability
            if field.unavailability
            else 0.0
        )

    def _tried(self, down: State) -> int:
        """A trial that could not be observed counts in part, so that none is asked for without end."""
        return max(len(self._losses.states.get(down, ())), self._asked[down] // 3)

    def _states_wanted(self) -> Iterator[State]:
        """A surprise to repeat; then cut sets, which test the model's own figure; then the other states."""
        losses = self._losses
        hidden = losses.hidden_cuts()
        for down in losses.states:
            if (
                down in self.planned
                and self._tried(down) < _REPEATS_OF_A_SURPRISE
                and losses.against_the_model(down)
            ):
                yield down
        minor = _MINOR_STATES - sum(len(down) > 1 or not losses.is_up(down) for down in losses.states)
        survived = (down for down in self.planned if len(down) > 1 and self._states.is_up(down))
        for down in (*self._cuts, *survived):
            if not self._tried(down) and not any(cut < down for cut in hidden):
                major = self.planned[down] >= self._precision * self._modelled / 2
                if major or minor > 0:
                    minor -= 1
                    yield down

    def _cut_to_repeat(self) -> State | None:
        return next(
            (down for down in self._cuts[:_REPEATED_CUTS] if 0 < self._tried(down) < _FEWEST_OF_A_CUT), None
        )

    def _partners_wanted(self) -> list[str] | None:
        """The set of partners that has had too few lone faults, and where one more counts most."""
        losses, groups = self._losses, self._failing_over()
        counts = [
            sum(
                max(len(losses.failovers.get(name, ())), self._asked[frozenset({name})] // 3)
                for name in group
            )
            for group in groups
        ]

        def is_wanted(group: list[str], count: int) -> bool:
            lossy = any(each.outages_s for name in group for each in losses.failovers.get(name, ()))
            untried = any(not self._tried(frozenset({name})) for name in group)
            return untried or sum(counts) < _FEWEST_FAULTS or (lossy and count < _FEWEST_LOSSY)

        wanted = [
            (sum(self.planned[frozenset({name})] for name in group) / (count + 1), group)
            for group, count in zip(groups, counts, strict=True)
            if is_wanted(group, count)
        ]
        return max(wanted)[1] if wanted else None

    def _failing_over(self) -> list[list[str]]:
        """The sets of partners, less any component that has turned out to be a single point of failure."""
        groups = (
            [name for name in group if not self._losses.is_structural(frozenset({name}))]
            for group in self._partners
        )
        return [group for group in groups if group]

    def _draw(self, group: list[str], rng: random.Random) -> State:
        """At random and by frequency, as the field does: any fixed order hits a moving role too often or too
        seldom.

        Only one that chance has long passed over is chosen on purpose, or any in a large set with no loss
        yet.
        """
        faults = [each for name in group for each in self._losses.failovers.get(name, ())]
        untried = [name for name in group if not self._tried(frozenset({name}))]
        lossless = not any(each.outages_s for each in faults)
        if untried and (len(faults) >= 3 * len(group) or (lossless and len(group) > _SMALL_SET)):
            group = untried
        return frozenset(rng.choices(group, [self._states.survived_per_s[name] for name in group]))

    def _to_narrow(self, rng: random.Random) -> State | None:
        """A trial for the class of events in which one more takes most off the variance, as Neyman
        allocated."""
        field, precise = self.estimate, self._relative_width() <= self._precision

        def is_thin(each: EventClass) -> bool:
            transient = (
                abs(sum(sample.transient_s for sample in each.samples)) / len(each.samples) * each.per_s
            )
            return (
                len(each.samples) < _FEWEST_LOSSY and transient > self._precision * field.unavailability / 10
            )

        for each in sorted(
            field._classes, key=lambda each: (not is_thin(each), -each.stratum.variance / len(each.samples))
        ):
            narrows = (
                each.stratum.variance**0.5 > self._precision * field.unavailability / 20 or each.unseen_s
            )
            if (is_thin(each) or (narrows and not precise)) and (state := self._trial_for(each, rng)):
                return state
        return None

    def _trial_for(self, events: EventClass, rng: random.Random) -> State | None:
        if events.event == "state":
            return events.components if events.components in self.planned else None
        if events.event == "recovery":
            cuts = [down for down in self._cuts if down & events.components]
            return rng.choices(cuts, [self.planned[down] for down in cuts])[0] if cuts else None
        groups = [group for group in self._failing_over() if not events.components.isdisjoint(group)]
        weights = [sum(self._states.survived_per_s[name] for name in group) for group in groups]
        return self._draw(rng.choices(groups, weights)[0], rng) if groups else None
