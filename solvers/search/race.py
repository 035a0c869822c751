"""Asynchronous successive halving (Li and others, 2020), among schedules that have little in common.

A schedule's value rises by a few percent as its plans get more effort, which is more than good schedules differ by.
So a newcomer is compared only with those that have had the same effort. The best quarter of each rung moves up to the
next, and gets four times as much.
"""

from collections.abc import Sequence

import numpy as np

from racs_env.problem.spacetime import Ints
from solvers.search.alternation import STEPS, Alternation
from solvers.search.candidates import Candidates
from solvers.search.pools import Evaluation

ENTRY = 1 / 48  # the first rung's effort on each scenario, in units of `fast`
RUNGS, ONE_IN = 4, 4
LEADERS = 8  # how many of a rung are kept
SAME_TIME = 4  # typical flights: schedules are alike if they fly the same legs in each span of this length


class Rung:
    def __init__(self) -> None:
        self.overalls: list[float] = []  # of all that have reached it, best first
        self.leaders: list[Evaluation] = []  # the best of those
        self.waiting: list[Evaluation] = []  # the best that have not moved up

    def add(self, evaluations: Sequence[Evaluation]) -> None:
        self.overalls = sorted([*self.overalls, *(each.overall for each in evaluations)], reverse=True)
        for kept in self.leaders, self.waiting:
            kept[:] = sorted([*kept, *evaluations], key=lambda each: -each.overall)[:LEADERS]

    def has_winner(self) -> bool:
        """Whether the first of those that wait has earned a place on the next rung."""
        places = round(len(self.overalls) / ONE_IN)
        return bool(places and self.waiting and self.waiting[0].overall >= self.overalls[places - 1])


class Race:
    def __init__(self, candidates: Candidates) -> None:
        self.candidates, self.rungs = candidates, [Rung() for _ in range(RUNGS)]
        self._seen: set[bytes] = set()

    @property
    def leaders(self) -> list[Ints]:
        """The best schedules by their first probes, best first."""
        return [each.arcs for each in self.rungs[0].leaders]

    def enter(self, schedules: Sequence[Ints]) -> None:
        """Probe those that are unlike any so far."""
        grid, span = self.candidates.grid, SAME_TIME * self.candidates.airline.typical_ticks
        by_outline = {
            np.sort(grid.lane[arcs] * grid.ticks + grid.departure[arcs] // span).tobytes(): arcs
            for arcs in reversed(schedules)
        }
        new = [arcs for outline, arcs in by_outline.items() if outline not in self._seen]
        self._seen.update(by_outline)
        self.rungs[0].add(self.candidates.probe(new, ENTRY))

    def promote(self) -> bool:
        """Move one schedule up, from the highest rung that has a winner. False if none has."""
        candidates = self.candidates
        for level in reversed(range(RUNGS - 1)):
            if self.rungs[level].has_winner():
                iterations = int(candidates.effort(ENTRY) * ONE_IN ** (level + 1) / STEPS)
                alternation = Alternation(self.rungs[level].waiting.pop(0), (0, candidates.grid.ticks), iterations)
                self.rungs[level + 1].add(candidates.alternate([alternation]))
                return True
        return False
