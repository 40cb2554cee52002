"""The line of each value of a file, for error messages."""

from dataclasses import dataclass


@dataclass(slots=True)
class Lines:
    """Where a value stands, and where each of its keys or items does."""

    line: int
    inner: dict[str | int, "Lines"] | None = None
    file: str | None = None
    """For a model in several files."""
