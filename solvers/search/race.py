"""Asynchronous successive halving (Li and others, 2020), among schedules that have little in common.

A schedule's value rises by a few percent as its plans get more effort, which is more than good schedules differ by.
So a newcomer is compared only with those that have had the same effort. The best third of them get more, and may then
join the `Elite`.
"""

from collections.abc import Sequence

import numpy as np

from racs_env.problem.spacetime import Ints
from solvers.search.alternation import Alternation
from solvers.search.candidates import Candidates
from solvers.search.elite import Elite
from solvers.search.pools import Evaluation

ENTRY = 1 / 16  # a newcomer's effort on each scenario, in units of `fast`
PROMOTION = 1 / 6  # a winner's
RETIMING = 0.3  # the share of its cost that re-timing has at first
ONE_IN = 3
WAITING = 8  # how many of a rung are kept
SAME_TIME = 4  # typical flights: schedules are alike if they fly the same legs in each span of this length


class Rung:
    def __init__(self) -> None:
        self.overalls: list[float] = []  # of all that have reached it, best first
        self.waiting: list[Evaluation] = []  # the best that have not moved up

    def add(self, evaluations: Sequence[Evaluation]) -> None:
        self.overalls = sorted([*self.overalls, *(each.overall for each in evaluations)], reverse=True)
        self.waiting = sorted([*self.waiting, *evaluations], key=lambda each: -each.overall)[:WAITING]

    def has_winner(self) -> bool:
        """Whether the first of those that wait has earned a place on the next rung."""
        places = round(len(self.overalls) / ONE_IN)
        return bool(places and self.waiting and self.waiting[0].overall >= self.overalls[places - 1])


class Race:
    """A `pace` below 1 scales its efforts down, for a run that is too short for them."""

    def __init__(self, candidates: Candidates, pace: float = 1) -> None:
        self.candidates = candidates
        self.pace = pace
        self.rung = Rung()
        self.elite = Elite(candidates.instance.network)
        self._seen: set[bytes] = set()

    def enter(self, schedules: Sequence[Ints]) -> None:
        """Recover those that are unlike any so far. Each starts from nothing, so that the values compare."""
        if self.candidates.budget.spent:  # on a large instance, merely starting their runs takes long
            return
        grid = self.candidates.grid
        span = SAME_TIME * self.candidates.airline.typical_ticks
        by_outline = {
            np.sort(grid.service[arcs] * grid.ticks + grid.departure[arcs] // span).tobytes(): arcs
            for arcs in reversed(schedules)
        }
        new = [arcs for outline, arcs in by_outline.items() if outline not in self._seen]
        self._seen.update(by_outline)
        self.rung.add(self._run([self.candidates.unloaded(arcs) for arcs in new], ENTRY))

    def promote(self) -> bool:
        """Move one schedule up. False if none has earned it."""
        if not self.rung.has_winner():
            return False
        self.elite.admit(*self._run([self.rung.waiting.pop(0)], PROMOTION))
        return True

    def _run(self, starts: Sequence[Evaluation], effort: float) -> list[Evaluation]:
        candidates = self.candidates
        window = (0, candidates.grid.ticks)
        iterations = int(candidates.effort(effort * self.pace))
        return candidates.alternate([Alternation(start, window, iterations, retiming=RETIMING) for start in starts])
