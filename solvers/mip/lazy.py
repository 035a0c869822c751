"""MIPs whose rows are found while they are being solved."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from scipy.sparse import csr_array, vstack

from racs_env.problem.spacetime import Floats, Ints
from solvers.mip.program import Program


class LazyRow(NamedTuple):
    """`values @ watched[columns] <= most`."""

    columns: Ints
    values: Floats
    most: float


class Separation(NamedTuple):
    rows: Sequence[LazyRow] = ()
    floor: float = -math.inf  # solutions that are worth no more than this are of no interest


class Separator(Protocol):
    def separate(self, values: Floats, binding: bool) -> Separation:
        """Rows for a whole-numbered solution, given its `watched` columns.

        If it is `binding`, no rows means that it stands. Otherwise it is only a heuristic's suggestion.
        """

    def on_bound(self, bound: float) -> None:
        """Nothing above the last floor is worth more than `bound`."""


def with_rows(program: Program, rows: Sequence[LazyRow]) -> Program:
    if not rows:
        return program
    assert program.watched is not None
    columns, values = (np.concatenate(parts) for parts in zip(*(row[:2] for row in rows), strict=True))
    starts = np.cumsum([0, *(len(row.columns) for row in rows)])
    added = csr_array((values, program.watched[columns], starts), shape=(len(rows), len(program.gain)))
    return program._replace(
        rows=vstack([program.rows, added], format="csr"),
        row_least=np.append(program.row_least, [-np.inf] * len(rows)),
        row_most=np.append(program.row_most, [row.most for row in rows]),
    )
