"""When decisions are taken, and what is known by then."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from racs_env.problem.bookings import Bookings
from racs_env.problem.network import Network
from racs_env.problem.spacetime import GRID_TOLERANCE
from racs_env.support import checks
from racs_env.support.errors import InputError

DEFAULT_PERIOD_H = 24


def check_dated(network: Network) -> None:
    """A circle has no past and no future."""
    if network.repeats:
        raise InputError(
            "day-by-day recovery and planning again need a horizon that ends, but this instance has `repeats`; "
            "`racs week` turns it and its schedule into one dated week"
        )


@dataclass(frozen=True)
class Periods:
    """Period k runs from hour k × `period_h`. One that holds no tick of the grid is passed over."""

    period_h: float = DEFAULT_PERIOD_H
    notice_h: float = 0

    def __post_init__(self) -> None:
        checks.assign(self, period_h=checks.number(self.period_h, "the period", positive=True))
        checks.assign(self, notice_h=checks.number(self.notice_h, "the notice"))

    def _end_h(self, network: Network, tick: int) -> float:
        if self.period_h < 10 * GRID_TOLERANCE * network.step_h:
            return (tick + 10 * GRID_TOLERANCE) * network.step_h
        return self.period_h * (1 + math.floor((tick + 2 * GRID_TOLERANCE) * network.step_h / self.period_h))

    def end(self, network: Network, tick: int) -> int:
        """The first tick after the period that has `tick`, or the horizon."""
        return min(network.tick_after(self._end_h(network, tick)), network.ticks)

    def starts(self, network: Network) -> list[int]:
        """Each period's first tick."""
        ticks = [0]
        while (end := self.end(network, ticks[-1])) < network.ticks:
            ticks.append(end)
        return ticks

    def sight(self, network: Network, tick: int) -> int:
        """Items that are ready before this tick are known in the period that has `tick`."""
        return network.tick_after(self._end_h(network, tick) + self.notice_h)

    def revealed(self, bookings: Bookings, tick: int) -> NDArray[np.bool_]:
        """By item: is its demand known in the period that has `tick`?"""
        network = bookings.network
        ready = np.array([network.tick_after(item.ready_h) for item in bookings.items], dtype=float)
        return ready < self.sight(network, tick)
