"""A MIP in the standard form that every solver takes, and what a solver says of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from scipy.sparse import csr_array

from racs_env.problem.spacetime import Floats, Ints, Mask


class Program(NamedTuple):
    """Maximise `gain @ x + offset`, with `row_least <= rows @ x <= row_most` and `least <= x <= most`."""

    gain: Floats
    offset: float
    rows: csr_array
    row_least: Floats
    row_most: Floats
    least: Floats
    most: Floats
    integer: Mask
    start: Floats | None
    watched: Ints | None = None  # the columns that lazy rows may use
    tight: bool = False  # is its LP so tight that cutting planes and deep presolving cost more than they save?


@dataclass
class Outcome:
    """What a solver has established so far. It is `finished` if no limit stopped it."""

    solution: Floats | None = None
    bound: float = math.inf
    finished: bool = False

    @property
    def infeasible(self) -> bool:
        return self.bound == -math.inf


class Orders(NamedTuple):
    """How long to go on. A solver calls `report` on every gain, in case it never gets to return."""

    solver: str
    gap: float
    remaining: Callable[[], float]
    report: Callable[..., None]  # takes some of `Outcome`'s fields
    separate: Callable[[Floats, bool], Any] | None = None  # a `Separator`'s method; only SCIP calls it
