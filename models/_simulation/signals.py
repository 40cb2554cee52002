"""Up/down signals over time in several replications at once, and their combination by a Boolean formula."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._boolean.arrays import gate_values, truth
from .._boolean.formula import Formula, Operator
from .._distributions.distributions import Floats
from .._exact.spaces import Indices, Mask

_SHARED = 8
"""Gates for each variable, beyond which merging their changes gate by gate is the slower way."""
_MOMENTS = 1 << 17


class Signal(NamedTuple):
    """An up/down signal in each of several replications.

    Whether each run starts up; then each change, by run and time: which run, when, and whether to up.
    """

    starts_up: Mask
    run: Indices
    time_h: Floats
    to_up: Mask

    @classmethod
    def of_runs(cls, runs: Sequence[tuple[bool, Floats]]) -> "Signal":
        """From each run's first state and the times at which it changes."""
        starts_up = np.array([up for up, _ in runs])
        counts = np.array([len(changes) for _, changes in runs])
        run = np.repeat(np.arange(len(runs)), counts)
        place = np.arange(len(run)) - (np.cumsum(counts) - counts)[run]
        return cls(
            starts_up,
            run,
            np.concatenate([changes for _, changes in runs]),
            starts_up[run] == (place % 2 == 1),
        )

    @classmethod
    def constant(cls, up: Mask) -> "Signal":
        return cls(up, np.zeros(0, np.intp), np.zeros(0), np.zeros(0, bool))

    def up_at(self, time_h: float) -> Mask:
        changes = np.bincount(self.run[self.time_h <= time_h], minlength=len(self.starts_up))
        up: Mask = self.starts_up == (changes % 2 == 0)
        return up

    def first_down_h(self) -> Floats:
        """Infinite for a run that is never down."""
        first = np.where(self.starts_up, np.inf, 0.0)
        np.minimum.at(first, self.run[~self.to_up], self.time_h[~self.to_up])
        return first


def system_signal(formula: Formula, variables: Mapping[str, Signal], runs: int) -> Signal:
    """Gate by gate, so the work grows with the changes and not with changes times components.

    Where each variable feeds very many gates, as in a meshed network, it is taken change by change instead.
    """
    if len(formula.rows) > _SHARED * len(formula.variables) > 0:
        return _at_each_change(formula, variables, runs)
    signals: dict[int, Signal] = {}
    for at, (operator, arguments, name, k) in enumerate(formula.rows):
        if operator in ("variable", "constant"):
            signals[at] = variables[name] if name else Signal.constant(np.full(runs, bool(k)))
        else:
            signals[at] = gate([signals[argument] for argument in arguments], operator, k)
        for argument in formula.last_uses[at]:
            del signals[argument]
    return gate([signals[at]], "and", 0)  # which drops outages of no length


def _at_each_change(formula: Formula, variables: Mapping[str, Signal], runs: int) -> Signal:
    """Each run begins with a change of every variable, at a time before 0."""
    inputs = [variables[name] for name in formula.variables]
    moments = np.unique(
        np.concatenate([np.arange(runs) - 1j, *(each.run + 1j * each.time_h for each in inputs)])
    )
    up = np.empty(len(moments), bool)
    histories = []
    for each in inputs:
        own = np.searchsorted(moments, np.concatenate([np.arange(runs) - 1j, each.run + 1j * each.time_h]))
        order = np.argsort(own, kind="stable")
        histories.append((own[order], np.concatenate([each.starts_up, each.to_up])[order]))
    for start in range(0, len(moments), _MOMENTS):
        stop, states = min(start + _MOMENTS, len(moments)), {}
        for name, (places, values) in zip(formula.variables, histories, strict=True):
            first, last = np.searchsorted(places, [start, stop - 1], "right")
            lengths = np.diff(places[first:last], prepend=start, append=stop)
            states[name] = np.repeat(values[first - 1 : last], lengths)
        up[start:stop] = truth(formula, states, stop - start)
    starts = moments.imag < 0
    changed = ~starts & (up != np.roll(up, 1))
    return Signal(up[starts], moments.real[changed].astype(np.intp), moments.imag[changed], up[changed])


def gate(inputs: Sequence[Signal], operator: Operator, k: int) -> Signal:
    """The output of one gate. Changes at the same time count as one."""
    true_at_start = np.sum([signal.starts_up for signal in inputs], axis=0)
    starts_up = gate_values(operator, k, true_at_start, len(inputs))
    run = np.concatenate([signal.run for signal in inputs])
    if not len(run):
        return Signal.constant(starts_up)
    time = np.concatenate([signal.time_h for signal in inputs])
    order = np.lexsort((time, run))
    run, time = run[order], time[order]
    step = np.where(np.concatenate([signal.to_up for signal in inputs])[order], 1, -1)
    net = np.bincount(run, step, len(starts_up)).astype(int)
    true = np.cumsum(step) + (true_at_start - (np.cumsum(net) - net))[run]
    settled = np.append((run[1:] != run[:-1]) | (time[1:] != time[:-1]), True)  # simultaneous changes are one
    run, time, up = run[settled], time[settled], gate_values(operator, k, true[settled], len(inputs))
    before = np.where(np.diff(run, prepend=-1) != 0, starts_up[run], np.roll(up, 1))
    changed = up != before
    return Signal(starts_up, run[changed], time[changed], up[changed])
