"""The fields of a time: which distribution it has, and that distribution's numbers."""

from dataclasses import dataclass
from typing import Any

from ...._base.document import Keys, path_of
from ..study.edited import NEW_TIMES, TOP, EditedStudy
from .controls import Field, require_gone, value_field, value_of

_SHAPES: dict[str, dict[str, float]] = {
    "weibull": {"shape": 2},
    "lognormal": {"sigma": 1},
    "erlang": {"stages": 2},
}
_DISTRIBUTIONS = ("exponential", *_SHAPES, "deterministic")
_LABELS = {
    "weibull": "Weibull",
    "erlang": "Erlang",
    "rate": "exponential, by its rate",
    "availability": "fixed availability",
    "unavailability": "fixed unavailability",
}
_FIRST_VALUES = {"availability": 0.999, "unavailability": 0.001}


@dataclass(frozen=True)
class Time:
    """A time is written under ``mean_key`` or ``law_key``, or one of the ``others`` stands in its place.

    With none of them it is what ``absent`` says, if that is allowed.
    """

    label: str
    mean_label: str
    mean_key: str
    law_key: str
    others: tuple[str, ...] = ()
    absent: str | None = None

    def choice(self, holder: dict[str, Any]) -> str:
        if isinstance(law := holder.get(self.law_key), dict) and law:
            return str(next(iter(law)))
        if self.mean_key in holder or self.law_key in holder:
            return "exponential"
        return next((key for key in self.others if key in holder), self.absent or "exponential")


TIMES = {
    "failure": Time("Failure", "MTTF", "mttf", "failure", ("availability", "unavailability")),
    "repair": Time("Repair", "MTTR", "mttr", "repair", absent="never repaired"),
    "chain": Time("Time", "Mean", "mean", "time", ("rate",)),
    "net": Time("Time", "Mean", "mean", "time", ("rate",), "immediate"),
}


def time_fields(study: EditedStudy, keys: Keys, which: str) -> list[Field]:
    time, holder = TIMES[which], value_of(study, keys) or {}
    choice, law = time.choice(holder), holder.get(time.law_key)
    choices = dict.fromkeys(filter(None, (*_DISTRIBUTIONS, *time.others, time.absent, choice)))
    options = [(each, _LABELS.get(each, each)) for each in choices]
    action = {"do": "distribute", "keys": keys, "which": which}
    fields = [Field(time.label, action, choice, path=path_of((*keys, time.law_key)), options=options)]
    unit = study.time_unit
    hint = f"A time such as 30min, 8h or 2y, or an expression. A bare number is in {unit}."

    def add(label: str, *inner: str, hint: str = hint) -> None:
        fields.append(value_field(study, label, (*keys, *inner), hint, needed=True))

    if choice == "rate":
        add("Rate", choice, hint=f"As in 0.5 / h or 1 / 30min. A bare number is per {unit}.")
    elif choice in time.others:
        add(choice.capitalize(), choice, hint="A chance, as in 0.999 or 99.9%.")
    elif isinstance(law, dict) and isinstance(given := law.get(choice), dict):
        for key in given:
            is_number = key in ("shape", "sigma", "stages")
            label = time.mean_label if key == "mean" else key.capitalize()
            add(label, time.law_key, choice, key, hint="A number." if is_number else hint)
    elif isinstance(law, dict):
        add("Values" if isinstance(law.get(choice), list) else time.mean_label, time.law_key, choice)
    elif choice != time.absent:
        add(time.mean_label, time.law_key if time.law_key in holder else time.mean_key)
    return fields


def distribute(study: EditedStudy, keys: Keys, which: str, choice: str) -> None:
    """Give a time another distribution. It keeps its mean, and its place in the file."""
    time, holder = TIMES[which], value_of(study, keys) or {}
    mean, law = _written_mean(time, holder), holder.get(time.law_key)
    if mean is None and isinstance(law, dict):
        mean = f"{study.model(TOP)._mean_h(law):.7g}h"
    if mean is None:
        mean = NEW_TIMES.get(time.mean_key, NEW_TIMES["mttr"])
    wanted: dict[str, Any] = {}
    if choice in time.others:
        wanted[choice] = f"1 / ({mean})" if choice == "rate" else _FIRST_VALUES[choice]
    elif choice == "exponential":
        wanted[time.mean_key] = mean
    elif choice in _DISTRIBUTIONS:
        wanted[time.law_key] = {choice: {**_SHAPES[choice], "mean": mean} if choice in _SHAPES else mean}
    elif choice != time.absent:
        return
    own = (time.mean_key, time.law_key, *time.others)
    for key, value in wanted.items():
        if (old := next((each for each in own if each in study.mapping(*keys)), key)) != key:
            study.rename((*keys, old), key)
        study.set((*keys, key), value, own)
    if which == "failure" and time.choice(holder) in time.others and choice not in time.others:
        study.set((*keys, "mttr"), NEW_TIMES["mttr"], own)
    unwanted = [key for key in own if key not in wanted]
    if which == "failure":
        unwanted += ["mttr", "repair"] if choice in time.others else ["reliability"]
    if which == "net":
        unwanted += ["weight", "priority"] if wanted else ["servers", "repair"]
    for key in unwanted:
        study.remove((*keys, key))
        require_gone(study, (*keys, key))


def _written_mean(time: Time, holder: dict[str, Any]) -> Any:
    mean = holder.get(time.mean_key, holder.get(time.law_key))
    if isinstance(mean, dict):
        mean = next(iter(mean.values()), None)
    if isinstance(mean, dict):
        mean = mean.get("mean")
    if "rate" in holder:
        rate = str(holder["rate"])
        is_inverse = rate.startswith("1 / (") and rate.count("(") == 1 and rate.endswith(")")
        mean = rate[5:-1] if is_inverse else f"1 / ({rate})"
    return mean if isinstance(mean, str | int | float) else None


def time_text(study: EditedStudy, holder: dict[str, Any], which: str) -> str:
    """For a drawing, as in ``8h`` or ``Weibull``."""
    time = TIMES[which]
    if (choice := time.choice(holder)) == time.absent:
        return ""
    if choice in time.others:
        return f"{ {'availability': 'A', 'unavailability': 'U'}.get(choice, choice) } {holder[choice]}"
    if choice not in ("exponential", "deterministic"):
        return _LABELS.get(choice, choice)
    if (mean := _written_mean(time, holder)) is None:
        return ""
    return (
        "fixed " * (choice == "deterministic") + f"{mean}{'' if isinstance(mean, str) else study.time_unit}"
    )


def repair_field(study: EditedStudy, keys: Keys) -> Field:
    """Of a transition. Unless it says otherwise, one whose time names an `mttr` is a repair."""
    holder = study.mapping(*keys)
    names_mttr = any(".mttr" in str(holder.get(key)) for key in ("mean", "rate", "time"))
    action = {"do": "set", "keys": (*keys, "repair")}
    return Field(
        "Is a repair",
        action,
        bool(holder.get("repair", names_mttr)),
        "`ninelab solve --no-repair` leaves it out.",
    )
