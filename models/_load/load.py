"""From a file to a `Model`."""

from collections.abc import Mapping
from os import PathLike

from ..._base.document import Document
from .._core.model import Model
from .._core.parameters import Values
from .._expressions.syntax import Value
from .._file.parse import parse_model
from .._formats.recognition import read_document


def read_study(path: str | PathLike[str]) -> Document:
    """The data of a study file. Other formats, and tables of components, are turned into such data here."""
    return read_document(path)


def load_model(path: str | PathLike[str], overrides: Mapping[str, str | float] | None = None) -> Model:
    """Read the model of a study file. ``overrides`` sets parameters, or values such as ``vm.mttf``."""
    return build_model(read_study(path), overrides)


def build_model(document: Document, overrides: Mapping[str, str | float] | None = None) -> Model:
    """Check a document and make its model.

    Every number of a component is worked out, so a wrong one is told now.
    """
    values = checked_values(document)
    parsed = values.parsed
    if overrides:
        values = values.updated(overrides)
        values.check(parsed.quantities)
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
