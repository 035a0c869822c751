"""Two policies that any other should beat."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from policies.board import Board
from racs_env import Instance, Schedule
from racs_env.problem.capacity import capacity
from racs_env.problem.spacetime import Ints


# A row of `compare` that was given one of these two functions holds a fingerprint of its text.
def random_schedule(instance: Instance, seed: int = 0) -> Schedule:
    """Each aircraft takes a random one of its next few departures, again and again.

    Args:
        instance: The problem.
        seed: Of the choices.

    Returns:
        A flyable schedule.

    Raises:
        NoSolutionError: If no schedule meets the end positions.
    """
    rng, grid = np.random.default_rng(seed), instance.network.spacetime

    def dispatch(options: Ints, tick: int) -> Sequence[int]:
        soon = options[grid.departure[options] <= grid.departure[options[0]] + 2]
        return [int(rng.choice(soon))]

    return Board(instance.network).schedule(dispatch)


def greedy_schedule(instance: Instance) -> Schedule:
    """Each aircraft takes the flight whose direct cargo, at mean demand, earns most for the time that it takes.

    If none pays, it takes the best pair of flights instead, so that it can fly empty to where the cargo is.

    Args:
        instance: The problem.

    Returns:
        A flyable schedule.

    Raises:
        NoSolutionError: If no schedule meets the end positions.
    """
    board = Board(instance.network)
    return board.schedule(_Greedy(instance, board).dispatch)


class _Greedy:
    """`waiting` has each leg's items, the mandatory and best-paying first. `profit` is by arc.

    The board's fixed flights have taken their cargo, and have paid for their flight numbers. A flight must also
    earn the detour that it makes on the way to the aircraft's next appointment.
    """

    def __init__(self, instance: Instance, board: Board) -> None:
        self.board = board
        self.grid = board.grid
        self.windows = instance.windows
        self.mean = mean = instance.mean_scenario()
        usd_kg = mean.income_usd / np.maximum(mean.weight_kg, 1e-9)
        ranked = np.lexsort((-usd_kg, ~instance.must_carry(mean)))
        ranked = ranked[mean.weight_kg[ranked] > 0]
        origin = self.windows.origin[ranked]
        destination = self.windows.destination[ranked]
        legs = zip(self.grid.leg_origin, self.grid.leg_destination, strict=True)
        self.waiting = [ranked[(origin == leaves) & (destination == lands)] for leaves, lands in legs]
        self.profit = np.zeros(self.grid.arcs)
        self.numbered = np.zeros(self.grid.number.max(initial=0) + 1, dtype=bool)
        for leg in range(len(self.waiting)):
            self._appraise(leg)
        for arc in sorted(board.fixed):
            self._take(arc)

    def dispatch(self, options: Ints, tick: int) -> Sequence[int]:
        grid = self.grid
        detour_usd = self.board.detour_usd(grid.origin[options], grid.destination[options])
        rate = (self.profit[options] - detour_usd) / (grid.arrival[options] - tick)
        chosen = [int(options[rate.argmax()])] if rate.max() > 0 else self._best_pair(options, tick)
        for arc in chosen:
            self._take(arc)
        return chosen

    def _take(self, arc: int) -> None:
        leg = self.grid.leg[arc]
        self.waiting[leg] = self.waiting[leg][~self._loads(leg, np.array([arc]))[0]]
        self.numbered[self.grid.number[arc]] = True
        self._appraise(leg)

    def _best_pair(self, options: Ints, tick: int) -> list[int]:
        grid = self.grid
        best = []
        best_rate = 0.0
        for first in options[np.unique(grid.leg[options], return_index=True)[1]]:
            onward = self.board.departures(grid.kind[first], grid.destination[first], grid.arrival[first])
            detour_usd = self.board.detour_usd(grid.origin[first], grid.destination[onward])
            rate = (self.profit[first] + self.profit[onward] - detour_usd) / (grid.arrival[onward] - tick)
            if rate.max(initial=0) > best_rate:
                best = [int(first), int(onward[rate.argmax()])]
                best_rate = rate.max()
        return best

    def _appraise(self, leg: int) -> None:
        grid = self.grid
        items = self.waiting[leg]
        arcs = np.flatnonzero(grid.leg == leg)
        loads = self._loads(leg, arcs)
        margin = loads @ self.mean.income_usd[items] - loads @ self.mean.weight_kg[items] * grid.variable_usd_kg[arcs]
        number_usd = grid.number_usd * ~self.numbered[grid.number[arcs]]
        self.profit[arcs] = margin - grid.fixed_usd[arcs] - grid.crew_usd[arcs] - number_usd

    def _loads(self, leg: int, arcs: Ints) -> NDArray[np.bool_]:
        """By arc and waiting item: the best-paying items that are in time, up to the first that does not fit."""
        grid = self.grid
        items = self.waiting[leg]
        arcs = arcs[:, None]
        by_weight, by_volume = capacity(self.board.network.spacetime)
        weight = by_weight.sizes(self.mean.weight_kg[items])
        volume = by_volume.sizes(self.mean.volume_m3[items])
        most_kg = by_weight.limits[arcs]
        most_m3 = by_volume.limits[arcs]
        ready = self.windows.ready[items]
        leaves = grid.next_departure(arcs, ready)
        wanted = (ready <= leaves) & (leaves + (grid.arrival[arcs] - grid.departure[arcs]) <= self.windows.due[items])
        wanted &= (self.mean.income_usd[items] > weight * grid.variable_usd_kg[arcs]) & (weight <= most_kg)
        wanted &= volume <= most_m3
        return wanted & ((wanted * weight).cumsum(axis=1) <= most_kg) & ((wanted * volume).cumsum(axis=1) <= most_m3)
