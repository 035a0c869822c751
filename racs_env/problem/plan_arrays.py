"""A plan, or a part of one, as arrays."""

from typing import Any, NamedTuple

import numpy as np
from immutabledict import immutabledict
from numpy.typing import NDArray

from racs_env.problem.bookings import Bookings
from racs_env.problem.plan import Plan
from racs_env.problem.spacetime import Ints, Mask, SpaceTime
from racs_env.support.checks import unchecked


class PlanArrays(NamedTuple):
    """Flights and their loads. An item's path is the lifts that it is aboard, in order of departure."""

    arcs: Ints  # ascending
    aboard: Mask  # by lift of `SpaceTime.lifts_with(arcs)`, and by item

    @classmethod
    def of(cls, bookings: Bookings, plan: Plan) -> "PlanArrays":
        """From a plan whose flights and items exist."""
        arcs, flights, items = rides(bookings, plan)
        aboard = np.zeros((len(bookings.network.spacetime.lifts_with(arcs)), len(bookings.items)), dtype=bool)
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
        """The flights and loads that leave before `tick`, and the others."""
        count = np.count_nonzero(grid.departure[self.arcs] < tick)
        early, late, on_partners = np.split(self.aboard, [count, len(self.arcs)])
        gone = (grid.partners.departure < tick)[:, None]
        return (
            PlanArrays(self.arcs[:count], np.vstack([early, on_partners & gone])),
            PlanArrays(self.arcs[count:], np.vstack([late, on_partners & ~gone])),
        )

    def followed_by(self, rest: "PlanArrays") -> "PlanArrays":
        """The inverse of `split`."""
        early, first_partners = np.split(self.aboard, [len(self.arcs)])
        late, last_partners = np.split(rest.aboard, [len(rest.arcs)])
        arcs = np.concatenate([self.arcs, rest.arcs])
        return PlanArrays(arcs, np.vstack([early, late, first_partners | last_partners]))

    def moved_to(self, arcs: Ints) -> "PlanArrays":
        """Other flights, with the loads of those that are in both. Paths may break."""
        return PlanArrays(arcs, moved(self.aboard, self.arcs, arcs))


def moved(by_lift: NDArray[Any], old: Ints, new: Ints) -> NDArray[Any]:
    """Rows by the lifts of the `old` arcs, as rows by those of the `new` ones. Arcs that are new get zeros."""
    rows = np.zeros((len(by_lift) - len(old) + len(new), by_lift.shape[1]), dtype=by_lift.dtype)
    _, mine, theirs = np.intersect1d(old, new, assume_unique=True, return_indices=True)
    rows[theirs] = by_lift[mine]
    rows[len(new) :] = by_lift[len(old) :]
    return rows


def rides(bookings: Bookings, plan: Plan) -> tuple[Ints, Ints, Ints]:
    """A plan's arcs in ascending order; and for each item on each lift, that lift's place and the item's."""
    grid = bookings.network.spacetime
    arcs = grid.arcs_of(plan.flights)
    place: dict[int | str, int] = dict(enumerate(arcs.argsort().argsort().tolist()))
    place.update((name, len(arcs) + p) for p, name in enumerate(grid.partner_ids))
    index = bookings.item_index
    flights = [place[flight] for path in plan.cargo.values() for flight in path]
    items = [index[item] for item, path in plan.cargo.items() for _ in path]
    return np.sort(arcs), np.array(flights, dtype=np.int64), np.array(items, dtype=np.int64)


def plan_of(bookings: Bookings, arcs: Ints, flights: Ints, items: Ints) -> Plan:
    """The inverse of `rides`, whose `flights` must ascend."""
    grid = bookings.network.spacetime
    if grid.partner_ids or grid.repeats:
        order = np.lexsort((grid.next_departure(grid.lifts_with(arcs)[flights], bookings.windows.ready[items]), items))
    else:
        order = items.argsort(kind="stable")
    steps = (*range(len(arcs)), *grid.partner_ids)
    cargo: dict[str, tuple[int | str, ...]] = {}
    booked = bookings.items
    for number, flight in zip(items[order].tolist(), flights[order].tolist(), strict=True):
        name = booked[number].id
        cargo[name] = (*cargo[name], steps[flight]) if name in cargo else (steps[flight],)
    return unchecked(Plan, flights=grid.flights_of(arcs), cargo=immutabledict(cargo))
