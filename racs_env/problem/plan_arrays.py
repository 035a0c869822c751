"""A plan, or a part of one, as arrays."""

from typing import NamedTuple

import numpy as np
from immutabledict import immutabledict

from racs_env.problem.bookings import Bookings
from racs_env.problem.plan import Plan
from racs_env.problem.spacetime import Ints, Mask, SpaceTime
from racs_env.support.checks import unchecked


class PlanArrays(NamedTuple):
    """Flights and their loads. The arcs ascend, so an item's path is the flights that it is aboard, in that order."""

    arcs: Ints
    aboard: Mask  # by flight and item

    @classmethod
    def of(cls, bookings: Bookings, plan: Plan) -> "PlanArrays":
        """From a plan whose flights and items exist."""
        arcs, flights, items = rides(bookings, plan)
        aboard = np.zeros((len(arcs), len(bookings.items)), dtype=bool)
        aboard[flights, items] = True
        return cls(arcs, aboard)

    def plan(self, bookings: Bookings) -> Plan:
        return plan_of(bookings, self.arcs, *self.aboard.nonzero())

    @property
    def carried(self) -> Mask:
        """By item: is it aboard any flight?"""
        return np.asarray(self.aboard.any(axis=0))

    def only(self, items: Mask) -> "PlanArrays":
        return PlanArrays(self.arcs, self.aboard & items)

    def split(self, grid: SpaceTime, tick: int) -> tuple["PlanArrays", "PlanArrays"]:
        """The flights that leave before `tick`, and the others."""
        count = np.count_nonzero(grid.departure[self.arcs] < tick)
        return PlanArrays(self.arcs[:count], self.aboard[:count]), PlanArrays(self.arcs[count:], self.aboard[count:])

    def moved_to(self, arcs: Ints) -> "PlanArrays":
        """Other flights, with the loads of those that are in both. Paths may break."""
        aboard = np.zeros((len(arcs), self.aboard.shape[1]), dtype=bool)
        _, mine, theirs = np.intersect1d(self.arcs, arcs, assume_unique=True, return_indices=True)
        aboard[theirs] = self.aboard[mine]
        return PlanArrays(arcs, aboard)


def rides(bookings: Bookings, plan: Plan) -> tuple[Ints, Ints, Ints]:
    """A plan's arcs in ascending order; and for each item on each flight, the flight's place there and the item's."""
    arcs = bookings.network.spacetime.arcs_of(plan.flights)
    index = bookings.item_index
    flights = [flight for path in plan.cargo.values() for flight in path]
    items = [index[item] for item, path in plan.cargo.items() for _ in path]
    return np.sort(arcs), arcs.argsort().argsort()[flights], np.array(items, dtype=np.int64)


def plan_of(bookings: Bookings, arcs: Ints, flights: Ints, items: Ints) -> Plan:
    """The inverse of `rides`, whose `flights` must ascend."""
    cargo: dict[str, tuple[int, ...]] = {}
    order = items.argsort(kind="stable")
    booked = bookings.items
    for number, flight in zip(items[order].tolist(), flights[order].tolist(), strict=True):
        name = booked[number].id
        cargo[name] = (*cargo[name], flight) if name in cargo else (flight,)
    return unchecked(Plan, flights=bookings.network.spacetime.flights_of(arcs), cargo=immutabledict(cargo))
