"""Decision diagrams as plain arrays, exported from the BDD library oxidd.

oxidd builds diagrams but does not compute probabilities. Arrays can be swept by numpy, pickled, and kept
after oxidd's manager and its threads are gone.
"""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from oxidd.bdd import BDDFunction
from oxidd.zbdd import ZBDDFunction

from .large_stack import note_step

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class NodeTable:
    """A decision diagram as a table of nodes. Nodes 0 and 1 are false and true; row i is node i + 2.

    A row tests the input ``order[level]`` and leads to ``high`` if that is true, else to ``low``.
    Rows are sorted from the deepest level up, so each comes after those that it leads to.
    """

    order: tuple[int, ...]
    level: Indices
    high: Indices
    low: Indices
    root: int

    def rows(self) -> Iterator[tuple[int, int, int]]:
        return zip(self.level.tolist(), self.high.tolist(), self.low.tolist(), strict=True)


def tabulate(function: BDDFunction | ZBDDFunction, order: tuple[int, ...]) -> NodeTable:
    """Read a diagram through its DDDMP text, which is many times faster than asking for each node."""
    with tempfile.TemporaryDirectory(prefix="ninelab-") as folder:
        path = Path(folder, "diagram")
        function.manager.export_dddmp(path, [function], ascii=True)  # type: ignore[list-item]
        note_step()
        head, _, body = path.read_bytes().partition(b".nodes\n")
    fields = {key: values for key, *values in map(bytes.split, head.splitlines())}
    first, _, rest = body.partition(b"\n")
    first_is_true = first.split()[1] in (b"T", b"B")
    # A constant has one terminal, and so has a family in which every input is optional.
    second, _, after = rest.partition(b"\n")
    terminals = 2 if second.endswith(b" 0 0") else 1
    text = (after if terminals == 2 else rest).removesuffix(b".end\n")
    rows = np.fromstring(text, dtype=np.intp, sep=" ").reshape(-1, 4)
    node = np.arange(len(rows) + terminals + 1) + 1 - terminals
    node[1 : terminals + 1] = [first_is_true, not first_is_true][:terminals]
    support = np.array(fields.get(b".ids", []), dtype=np.intp)
    return NodeTable(order, support[rows[:, 1]], node[rows[:, 2]], node[rows[:, 3]], int(node[-1]))
