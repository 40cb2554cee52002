"""From a file to a `Model`."""

from collections.abc import Mapping
from contextlib import suppress

from ..._base.document import Document
from ..._base.errors import InputError
from .._core.mission import reads_mission_time
from .._core.model import Model
from .._core.parameters import Values
from .._expressions.quantity import Quantity
from .._expressions.syntax import Value
from .._file.parse import parse_model
from .._formats.recognition import Paths, read_document
from .._formats.spec import MISSION_TIME

_STAND_IN = 1e-3
"""For a parameter without a value, where only the structure is wanted. It is a probability, a rate or a
time."""


def read_study(path: Paths) -> Document:
    """The data of a study file. Other formats, and tables of components, are turned into such data here."""
    return read_document(path)


def load_model(path: Paths, overrides: Mapping[str, str | float] | None = None) -> Model:
    """Read the model of a study file. ``overrides`` sets parameters, or values such as ``vm.mttf``.

    ``path`` may be a list of the files of one Open-PSA model.
    """
    return build_model(read_study(path), overrides)


def read_model(
    source: Paths | Document,
    overrides: Mapping[str, str],
    at: str | None = None,
    *,
    structure_only: bool = False,
) -> tuple[Model, list[str]]:
    """The model, with ``at`` for a mission time that is not set, and the parameters that have no value.

    Those are an error, unless the ``structure_only`` will do: the model's numbers then mean nothing.
    """
    values = checked_values(source if isinstance(source, Document) else read_study(source))
    unset = [name for name in unset_parameters(values) if name not in overrides]
    if at is not None and MISSION_TIME in unset:
        overrides = {**overrides, MISSION_TIME: at}
        unset.remove(MISSION_TIME)
    if unset and structure_only:
        with suppress(InputError):  # A count needs its real value, and is named below.
            return _model_of(values, {**overrides, **dict.fromkeys(unset, _STAND_IN)}), unset
    return _model_of(values, overrides), []


def unset_parameters(values: Values) -> list[str]:
    """The parameters that were left empty. A tree of lives does without its mission time."""
    unset = [
        name for name, each in values.definitions.items() if isinstance(each, Quantity) and each.is_unset
    ]
    return [name for name in unset if name != MISSION_TIME or reads_mission_time(values.parsed)]


def build_model(document: Document, overrides: Mapping[str, str | float] | None = None) -> Model:
    """Check a document and make its model.

    Every number of a component is worked out, so a wrong one is told now.
    """
    return _model_of(checked_values(document), overrides)


def _model_of(values: Values, overrides: Mapping[str, str | float] | None) -> Model:
    parsed = values.parsed
    if overrides:
        values = values.updated(overrides)
        values.check(parsed.quantities)
    if MISSION_TIME in parsed.definitions and MISSION_TIME in unset_parameters(values):
        cause = (
            f"the probabilities depend on the mission time: give --set {MISSION_TIME}=TIME, or to "
            "`solve` --at TIME"
        )
        raise parsed.document.error(("parameters", MISSION_TIME), cause)
    model = Model(values)
    _ = model.formula, model.components, model.startup
    for quantity in parsed.quantities:
        for name in quantity.reads:
            if name in parsed.definitions:
                values.lookup(name)
    for name, block in parsed.blocks.items():
        if not any(map(parsed.result_of, parsed.block_reads[name])):
            block.check(model.scope)
    return model


def checked_values(document: Document) -> Values:
    """Parse a document, and check the names and units in its expressions. Parameters may still be unset."""
    values = Values(parse_model(document), _solve_result, {})
    values.check(values.parsed.quantities)
    return values


def _solve_result(values: Values, submodel: str, asked: str) -> Value:
    from .._solve.readings import result_value  # the solvers load only if an expression reads a result

    return result_value(Model(values, submodel), asked)
