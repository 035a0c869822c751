"""The optimality cuts. Each takes an upper bound on Q(ŷ): a heuristic's value would make it invalid."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from racs_env import Instance, Schedule
from racs_env.problem.reach import fleet_arcs
from racs_env.problem.spacetime import Floats, Ints, Mask
from solvers.core.risk import NEUTRAL, Risk
from solvers.lshaped.order import similar_flights

Point = Mask  # a schedule y, by position in `fleet_arcs`

KINDS = ("laporte_louveaux", "reactive", "proactive", "global_1fv", "global_nfv", "linear", "lagrangian")


class Cut(NamedTuple):
    """θ ≤ constant + slope · y + big_m × (how many of `one_of` do not have exactly one flight flown)."""

    kind: str
    constant: float
    slope: Floats
    big_m: float = 0.0
    one_of: tuple[Ints, ...] = ()
    scenario: int | None = None  # if it limits that scenario's own θₛ

    def limit(self, y: Point) -> float:
        """The most that θ may be at `y`."""
        return float(self.constant + self.slope @ y + self.big_m * sum(y[group].sum() != 1 for group in self.one_of))


class Cutter:
    """Makes an instance's cuts, given the `ceiling` U on any schedule's Q.

    With risk, Q is ρ of the scenarios' values. Raising each by φₛ t raises ρ by at most t · max Σₛ qₛ φₛ, over the
    reweightings q. So that maximum takes the place of the mean late-crew factor.
    """

    def __init__(self, instance: Instance, ceiling: float, risk: Risk = NEUTRAL) -> None:
        self.network = instance.network
        self.grid = instance.network.spacetime
        self.ceiling = ceiling
        self.arcs = fleet_arcs(self.network)
        factor = -risk.adjusted(instance.probabilities, [-s.late_crew_factor for s in instance.scenarios])
        self.late_crew_usd: Floats = factor * self.grid.late_crew_usd[self.arcs]  # Σₛ pˢ scˢ

    def point(self, schedule: Schedule) -> Point:
        return np.isin(self.arcs, self.grid.arcs_of(schedule))

    def schedule(self, y: Point) -> Schedule:
        return Schedule(self.grid.flights_of(self.arcs[y]))

    def transformation_cost(self, old: Point, new: Point) -> Floats:
        """T(old, new) of §3.7.1: late crews for the flights that only `new` has. `old` may be a stack."""
        return ~old[..., new] @ self.late_crew_usd[new]

    def laporte_louveaux(self, y: Point, q: float, kind: str = "laporte_louveaux") -> Iterator[Cut]:
        """θ ≤ q + (U − q) × the number of flights that differ from `y` (§3.4.3.4)."""
        big_m = max(0.0, self.ceiling - q)
        yield Cut(kind, q + big_m * y.sum(), np.where(y, -big_m, big_m))

    def linear(self, y: Point, q: float) -> Iterator[Cut]:
        """θ ≤ Q(ŷ) + T(ŷ, y), which is linear in y."""
        yield Cut("linear", q, self.late_crew_usd * ~y)

    def proactive(self, y: Point, q: float) -> Iterator[Cut]:
        """A Laporte–Louveaux cut at QTb for each schedule in the 1-flight vicinity (§3.7.3)."""
        for flight, similar in self._movable(y):
            for other in similar:
                neighbour = y.copy()
                neighbour[[flight, other]] = False, True
                yield from self.laporte_louveaux(neighbour, q + self.late_crew_usd[flight], "proactive")

    def global_1fv(self, y: Point, q: float) -> Iterator[Cut]:
        """One cut for each flight, which covers all of its similar flights (A.4)."""
        for move in self._movable(y):
            yield self._global("global_1fv", y, q, [move])

    def global_nfv(self, y: Point, q: float) -> Iterator[Cut]:
        """One cut for the schedules in which each flight that has similar ones is moved to one of them (A.5)."""
        moves = self._movable(y)
        if moves:
            yield self._global("global_nfv", y, q, moves)

    def _global(self, kind: str, y: Point, q: float, moves: Sequence[tuple[int, Ints]]) -> Cut:
        """θ ≤ Q + T + max(0, U − Q − T) (Δ¹ + Σ Δ² + Σ Δ³).

        Δ¹ and Δ² together count the flights that are flown or dropped against the rule: the moved flights must
        go, their similar flights are free, and all else must stay as it is.
        """
        level = q + sum(self.late_crew_usd[flight] for flight, _ in moves)
        big_m = max(0.0, self.ceiling - level)
        against = np.where(y, -1.0, 1.0)
        for flight, similar in moves:
            against[flight] = 1
            against[similar] = 0
        constant = level + big_m * (against < 0).sum()
        return Cut(kind, constant, big_m * against, big_m, tuple(similar for _, similar in moves))

    def _movable(self, y: Point) -> list[tuple[int, Ints]]:
        """The position of each flight that has similar ones, and theirs."""
        schedule = self.schedule(y)
        moves = []
        for flight in np.flatnonzero(y).tolist():
            similar = similar_flights(self.network, schedule, self.grid.flights[self.arcs[flight]])
            if similar:
                moves.append((flight, np.searchsorted(self.arcs, self.grid.arcs_of(similar))))
        return moves
