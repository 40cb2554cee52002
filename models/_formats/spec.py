"""What a study file has for other formats: the `components_from` key, and a fault tree's mission time."""

from typing import Literal

from pydantic import model_validator

from .._expressions.quantity import Label, Spec

MISSION_TIME = "system_mission_time"
"""The parameter of a fault tree whose top event's probability depends on the time."""
DECIMAL_MARKS = {"point": ".", "comma": ","}


class TableSource(Spec):
    """A CSV or xlsx file with a row for each component. Its path alone will do."""

    file: str
    """The path, from the folder of the study file."""
    sheet: Label | None = None
    """The sheet of a workbook."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, where the numbers do not show it."""

    @model_validator(mode="before")
    @classmethod
    def _may_be_a_path(cls, data: object) -> object:
        return {"file": data} if isinstance(data, str) else data
