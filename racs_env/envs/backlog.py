"""The forecast cargo that still waits on each leg, while a schedule is being made.

It is an estimate, for observations and for the dense reward: items are divisible, and have their mean size.
One that has no direct leg waits on every leg of its fastest path, with its income split by time.
"""

from typing import NamedTuple

import numpy as np

from racs_env.demand.forecasts import Forecast
from racs_env.envs.dispatching.chart import cargo_paths
from racs_env.problem.bookings import Bookings
from racs_env.problem.spacetime import Floats, Ints


class Appraisal(NamedTuple):
    """By leg: what one flight would earn after all its costs, and how full it would be. `taken` is by entry."""

    margin_usd: Floats
    load: Floats
    taken: Floats


class Backlog:
    """An entry is an item on a leg. Each leg's entries are together, the best-paying first."""

    def __init__(self, bookings: Bookings, forecast: Forecast) -> None:
        self.grid = grid = bookings.network.spacetime
        origin, destination, ready, due = bookings.windows
        path = cargo_paths(bookings.network)[origin, destination]
        ticks = np.where(path >= 0, grid.leg_ticks[path], 0)
        before = ticks.cumsum(axis=1) - ticks
        whole = ticks.sum(axis=1, keepdims=True)
        item, hop = np.nonzero((path >= 0) & (forecast.weight_kg > 0)[:, None])
        usd_kg = forecast.income_usd[item] / forecast.weight_kg[item] * ticks[item, hop] / whole[item, 0]
        order = np.lexsort((-usd_kg, path[item, hop]))
        item = item[order]
        hop = hop[order]
        self.usd_kg = usd_kg[order]

        self.leg = path[item, hop]
        self.legs = len(grid.leg_ticks)
        self.first_tick = ready[item] + before[item, hop]
        self.last_tick = due[item] - (whole - before)[item, hop]
        self.weight_kg = forecast.weight_kg[item]
        # By type: the share of an aircraft that an entry fills.
        payload_kg = np.where(grid.payload_kg > 0, grid.payload_kg, grid.weight_kg[:, None])[:, self.leg]
        self.size = np.maximum(self.weight_kg / payload_kg, forecast.volume_m3[item] / grid.volume_m3[:, None])
        self.left = np.ones(len(item))
        self.full_load_usd = float(self.usd_kg.mean() * grid.weight_kg.max()) if self.usd_kg.any() else 1.0
        self._leg_starts = np.searchsorted(self.leg, self.leg)

    def waiting(self, kind: int, tick: int) -> tuple[Floats, Floats, Floats]:
        """By leg: the loads that could leave at `tick`, what they would pay, and the loads that are ready later."""
        alive = self.left * (np.maximum(self.first_tick, tick) <= self.last_tick)
        now = alive * (self.first_tick <= tick)
        size = self.size[kind]
        return (
            self._by_leg(now * size),
            self._by_leg(now * self.weight_kg * self.usd_kg),
            self._by_leg((alive - now) * size),
        )

    def appraise(self, arcs: Ints, kind: int) -> Appraisal:
        """Fill one flight of each leg, `arcs[leg]`, with the best that is in time. An arc of −1 is no flight."""
        grid = self.grid
        exists = arcs >= 0
        tick = grid.departure[arcs][self.leg]
        usd_kg = self.usd_kg - grid.variable_usd_kg[arcs][self.leg]
        offered = self.left * (exists[self.leg] & (self.first_tick <= tick) & (tick <= self.last_tick) & (usd_kg > 0))
        size = self.size[kind]
        ahead = (offered * size).cumsum() - offered * size
        taken = np.minimum(offered, np.maximum(1 - ahead + ahead[self._leg_starts], 0) / size)
        costs = exists * (grid.fixed_usd[arcs] + grid.crew_usd[arcs])
        return Appraisal(self._by_leg(taken * self.weight_kg * usd_kg) - costs, self._by_leg(taken * size), taken)

    def carry(self, arc: int) -> float:
        """Take a flight's load off its leg, and return its margin."""
        leg = self.grid.leg[arc]
        appraisal = self.appraise(np.where(np.arange(self.legs) == leg, arc, -1), self.grid.kind[arc])
        self.left = self.left - appraisal.taken
        return float(appraisal.margin_usd[leg])

    def _by_leg(self, by_entry: Floats) -> Floats:
        return np.bincount(self.leg, by_entry, self.legs).astype(float)
