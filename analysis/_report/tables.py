"""A table of text, written as LaTeX, Markdown or CSV with the escaping that each needs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..._base.tables import csv_text

_LATEX = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
    # After the \\ that ends a row, these would be read as its options.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}


@dataclass(frozen=True)
class TextTable:
    """The first column names each row; the others hold figures."""

    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def _lines(self) -> list[list[str]]:
        return [
            ["".join(c if c.isprintable() else " " for c in cell) for cell in row]
            for row in (self.header, *self.rows)
        ]

    def latex(self) -> str:
        """A ``tabular`` that needs no package."""
        head, *body = (
            " & ".join("".join(_LATEX.get(c, c) for c in cell) for cell in row) + r" \\"
            for row in self._lines()
        )
        opening = rf"\begin{{tabular}}{{l{'r' * (len(self.header) - 1)}}}"
        return "\n".join([opening, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", ""])

    def markdown(self) -> str:
        head, *body = (
            [re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", cell) for cell in row] for row in self._lines()
        )
        rule = [":--", *["--:"] * (len(head) - 1)]
        return "".join(f"| {' | '.join(row)} |\n" for row in (head, rule, *body))

    def csv(self) -> str:
        return csv_text(self._lines())
