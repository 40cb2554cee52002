"""What an observation is judged against: the flags that `analyze` and `report` share."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .options import overrides
from .source import Source

if TYPE_CHECKING:
    from ...analysis._internal import IntervalName, Prediction, Record


class IntervalChoice(StrEnum):
    """The values of ``--interval``."""

    both = "both"
    keesee = "keesee"
    bootstrap = "bootstrap"
    event_count = "event-count"

    @property
    def chosen(self) -> "IntervalName":
        return self.value


def exact_share(text: str, decimal_mark: str | None = None) -> Decimal:
    """``0.1`` or ``10%``. It is decimal, so that 1 - 0.999999999 keeps its digits."""
    from ..._base.units import AmbiguousNumberError, plain_number

    number = text.strip()
    try:
        value = Decimal(plain_number(number.removesuffix("%"), decimal_mark)) / (
            100 if number.endswith("%") else 1
        )
    except AmbiguousNumberError as error:
        raise typer.BadParameter(str(error)) from None
    except (ValueError, ArithmeticError):
        value = Decimal("nan")
    if not value.is_finite() or value < 0:
        raise typer.BadParameter(f"give a share such as 0.1 or 10%, not {text!r}")
    return value


def share(text: str) -> float:
    """A share below 1, or any percentage: a bare 10 is more likely 10% than tenfold."""
    value = exact_share(text)
    if value == 0 or (value >= 1 and "%" not in text):
        raise typer.BadParameter(f"give a share such as 0.1 or 10%, not {text!r}")
    return float(value)


def availability(text: str) -> Decimal:
    """An availability has no thousands, so the comma of ``99,999%`` is known to be a decimal mark."""
    if (value := exact_share(text, "," if "," in text else None)) > 1:
        raise typer.BadParameter(f"an availability is at most 1; write 0.999 or 99.9%, not {text!r}")
    return value


Replications = Annotated[
    list[str] | None,
    typer.Argument(metavar="MORE", help="Replications of the same study, to pool.", show_default=False),
]
AgainstModel = Annotated[
    Path | None,
    typer.Option("--model", metavar="STUDY", help="Judge this model. For a run, under the run's conditions."),
]
Predicted = Annotated[
    Decimal | None,
    typer.Option(metavar="A", parser=availability, help="Judge this availability, such as 0.999 or 99.9%."),
]
Target = Annotated[
    Decimal | None,
    typer.Option(metavar="A", parser=availability, help="Say whether the field meets, say, 99.999%."),
]
WhichInterval = Annotated[
    IntervalChoice,
    typer.Option(help="Let one interval alone decide, as in published work. event-count is too narrow."),
]
Tolerance = Annotated[
    float | None,
    typer.Option(
        metavar="SHARE", parser=share, help="Ask that the downtime be shown right to within, say, 10%."
    ),
]


def read_judged(
    source: Source,
    more: Sequence[str] | None = None,
    *,
    model: Path | None = None,
    predicted: Decimal | None = None,
    settings: list[str] | None = None,
) -> "Record":
    """The observation, pooled with its replications, with the prediction that the flags ask for."""
    from ..._base.errors import InputError
    from ...analysis._internal import Finding, pool, with_model
    from ...models._internal import build_model, read_study

    values = overrides(settings)
    if predicted is not None and (model or values):
        raise InputError("give --predicted, or a model with --model and --set, but not both")
    study = read_study(model) if model else None
    given = build_model(study, values) if study else None
    places = [source.where, *(more or ())]
    record = pool([replace(source, where=where).read(given) for where in places], places)

    if predicted is not None:
        return replace(record, prediction=_given(predicted))
    if given is None and values:
        if record.model is None:
            raise InputError("--set changes a model, and there is none; name one with --model")
        given = record.model.with_values(values)
    if given is None:
        return record
    record = with_model(record, given)
    campaign = study.data.get("campaign") if study else None
    if record.conditions is None and isinstance(campaign, dict) and campaign.get("acceleration", 1) != 1:
        message = (
            f"The prediction is the model's as written. The acceleration in {model} applies to a campaign's "
            "folder only, and this observation is not one."
        )
        record = replace(record, notes=[*record.notes, Finding("not_accelerated", (), message)])
    return record


def _given(availability: Decimal) -> "Prediction":
    from ...analysis._internal import Prediction

    return Prediction(float(availability), float(1 - availability))
