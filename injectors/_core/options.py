"""The base class and the field types of the options that a study file gives to drivers and hosts."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field


class Options(BaseModel):
    """A driver's keys in the study file. A ``SecretStr`` option reaches no store, log or report."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, hide_input_in_errors=True
    )


@dataclass(frozen=True)
class Seconds:
    """Marks an option that is wall-clock time: ``Annotated[float, Seconds()]``.

    The study file gives it with a unit (``500ms``) and the driver receives seconds.
    """


@dataclass(frozen=True)
class Shell:
    """Marks an option that is a shell command: ``Annotated[str, Shell()]``.

    The driver receives it as written, and the shell that runs it expands ``${NAME}``.
    """


Timeout = Annotated[
    float, Seconds(), Field(gt=0, description="How long an action and its confirmation may take.")
]
Port = Annotated[int, Field(ge=1, le=65535)]
