"""The errors of bad input and of a model that cannot be solved, and a hint for their messages."""

from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike


class InputError(Exception):
    """A file or an argument is wrong. Raised before anything is touched or written."""

    def __init__(self, cause: str, file: str | PathLike[str] | None = None, line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause = cause
        self.file = None if file is None else str(file)
        self.line = line

    def __str__(self) -> str:
        if self.file is None:
            return self.cause
        where = self.file if self.line is None else f"{self.file}:{self.line}"
        return f"{where}: {self.cause}"


class SolverError(Exception):
    """A well-formed model cannot be solved as asked: too large, unbounded, or not converged."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A clause to end an error message with, or nothing when no known word is close."""
    by_folded = {name.casefold(): name for name in known}
    close = get_close_matches(word.casefold()[:200], by_folded, n=1)
    return f"; did you mean {by_folded[close[0]]!r}?" if close else ""
