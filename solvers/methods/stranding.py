"""Which items have no path in time, even with every flight to themselves."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from racs_env import Bookings, Instance, Scenario
from racs_env.problem.capacity import capacity
from racs_env.problem.reach import fleet_arcs
from racs_env.problem.spacetime import Floats, Ints, Mask, SpaceTime

_CELLS_AT_ONCE = 2_000_000  # of the table of items by carriers


def stranded_items(instance: Instance) -> Mask:
    """By scenario and item: does it show, and have no path in time on lifts that are open and that it fits?"""
    by_view = defaultdict[SpaceTime, list[int]](list)
    for s, scenario in enumerate(instance.scenarios):
        by_view[instance.network.spacetime.under(scenario)].append(s)
    stranded = np.zeros((len(instance.scenarios), len(instance.items)), dtype=bool)
    for grid, which in by_view.items():
        stranded[which] = stranded_on(grid, instance, [instance.scenarios[s] for s in which])
    return stranded


def stranded_on(grid: SpaceTime, bookings: Bookings, scenarios: Sequence[Scenario]) -> Mask:
    """Likewise, with the lifts of `grid` in every scenario."""
    origin, destination, ready, due = bookings.windows
    weight = np.array([scenario.weight_kg for scenario in scenarios])
    volume = np.array([scenario.volume_m3 for scenario in scenarios])
    carriers = _Carriers(grid)
    # An item's size matters only through how many of the capacities it exceeds, so many items share one question.
    heavy, bulky = (
        np.unique(gauge.limits).searchsorted(gauge.sizes(amounts))
        for gauge, amounts in zip(capacity(grid), (weight, volume), strict=True)
    )
    parts = np.broadcast_arrays(origin, ready, heavy, bulky)
    key = np.ravel_multi_index(parts, [part.max(initial=0) + 1 for part in parts])
    _, first, question = np.unique(key.ravel(), return_index=True, return_inverse=True)
    questions = [column.ravel()[first] for column in (*parts[:2], weight, volume)]
    at_once = _CELLS_AT_ONCE // (len(carriers.sample) + 1) + 1
    arrivals = [
        carriers.earliest(*(column[start : start + at_once] for column in questions))
        for start in range(0, len(first) + 1, at_once)
    ]
    return (weight > 0) & (np.vstack(arrivals)[question.reshape(weight.shape), destination] > due)


class _Carriers:
    """A carrier is a service or a partner flight, and `sample` has one lift of each, in order of destination."""

    def __init__(self, grid: SpaceTime) -> None:
        self.grid = grid
        arcs = fleet_arcs(grid.network)
        arcs = arcs[grid.open[arcs]]
        lifts = grid.lifts_with(arcs)
        name = np.append(grid.service[arcs], grid.payload_kg.size + np.arange(len(grid.partner_ids)))
        key = grid.lifts.destination[lifts] * (name.max(initial=0) + 1) + name
        _, first, carrier = np.unique(key, return_index=True, return_inverse=True)
        self.sample = lifts[first]
        self.never = 2 * grid.ticks + 1
        ends = np.full((len(first), self.never + 1), self.never, dtype=np.int32)
        for shift in (0, grid.ticks) if grid.repeats else (0,):
            np.minimum.at(ends, (carrier, grid.lifts.departure[lifts] + shift), grid.lifts.arrival[lifts] + shift)
        self.ends = np.minimum.accumulate(ends[:, ::-1], axis=1)[:, ::-1]  # by the tick from which cargo waits for it

    def earliest(self, origin: Ints, ready: Ints, weight_kg: Floats, volume_m3: Floats) -> Ints:
        """By item and airport: the first tick at which it can be there (Bellman–Ford)."""
        lifts = self.grid.lifts
        fits = capacity(self.grid).admits(weight_kg[:, None], volume_m3[:, None], self.sample)
        served, first = np.unique(lifts.destination[self.sample], return_index=True)
        there = np.full((len(origin), self.grid.airports), self.never)
        there[np.arange(len(origin)), origin] = ready
        while fits.any():
            ends = self.ends[np.arange(len(self.sample)), there[:, lifts.origin[self.sample]]]
            soonest = np.minimum.reduceat(np.where(fits, ends, self.never), first, axis=1)
            if (soonest >= there[:, served]).all():
                break
            there[:, served] = np.minimum(there[:, served], soonest)
        return there
