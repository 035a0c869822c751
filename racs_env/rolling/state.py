"""All that the airline knows at the start of a period."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from racs_env.problem.bookings import Bookings
from racs_env.problem.network import Network
from racs_env.problem.plan import Plan
from racs_env.problem.plan_arrays import PlanArrays
from racs_env.problem.scenario import Scenario
from racs_env.problem.schedule import Flight, Schedule
from racs_env.problem.spacetime import Ints, Mask, SpaceTime
from racs_env.recovery.past import Past
from racs_env.rolling.belief import Belief


class Whereabouts(NamedTuple):
    """Of an aircraft or an item.

    Attributes:
        name: The aircraft's type, or the item's id.
        airport: Where it is, or is bound for.
        free_h: The hour from which it can leave there.
    """

    name: str
    airport: str
    free_h: float


@dataclass(frozen=True, eq=False, repr=False)
class State:
    """What a controller is given. It holds nothing of the demand that is not revealed.

    Attributes:
        bookings: The network and items, without scenarios.
        schedule: The flights whose crews were committed.
        tick: The period's first tick of the grid.
        end: The first tick after it.
        sight: Items that are ready before this tick are revealed.
        revealed: By item: is its demand known?
        known: That demand, the late-crew factor, the disruptions and the partner factors. The other items are no-shows.
        plan: The standing plan: what has left, and a valid way to go on. At first it is as much of the schedule as
            can be flown, without cargo.
        prior: The forecast, as it was before anything was revealed.
        seed: For a controller's random choices.
        stop: Set to 1 when time runs out, which ends the annealer's runs.
    """

    bookings: Bookings
    schedule: Schedule
    tick: int
    end: int
    sight: int
    revealed: Mask
    known: Scenario
    plan: Plan
    prior: Belief
    seed: int = 0
    stop: Ints = field(default_factory=lambda: np.zeros(1, dtype=np.int64))

    def __repr__(self) -> str:
        return f"<State: {self.now_h:g} to {self.end_h:g} h, {self.revealed.sum()} items revealed>"

    @property
    def network(self) -> Network:
        return self.bookings.network

    @property
    def grid(self) -> SpaceTime:
        """The space-time network, with the flights and prices that hold in this scenario."""
        return self.network.spacetime.under(self.known)

    @property
    def now_h(self) -> float:
        """The first hour at which a flight of this period may leave."""
        return self.network.hour(self.tick)

    @property
    def end_h(self) -> float:
        """The period's flights leave before this hour."""
        return self.network.hour(self.end)

    @property
    def is_only_period(self) -> bool:
        return self.end - self.tick == self.network.ticks

    @cached_property
    def belief(self) -> Belief:
        """The forecast, given what has been revealed."""
        return self.prior.given(self.revealed, self.known)

    @cached_property
    def past(self) -> Past:
        """What has left, and where that leaves the aircraft and the cargo, as arrays."""
        return Past.of(self.bookings, self.standing, self.tick)

    @cached_property
    def standing(self) -> PlanArrays:
        """`plan`, as arrays."""
        return PlanArrays.of(self.bookings, self.plan)

    @property
    def rest(self) -> PlanArrays:
        """The part of the standing plan that has not left."""
        return self.standing.split(self.grid, self.tick)[1]

    @cached_property
    def crews(self) -> Ints:
        """The schedule's arcs."""
        return self.grid.sorted_arcs_of(self.schedule)

    @property
    def aircraft(self) -> tuple[Whereabouts, ...]:
        """Where and when each aircraft is next free."""
        kinds = self.network.aircraft_types
        airports = self.network.airports
        fleet = np.column_stack(self.past.fleet).tolist()
        return tuple(Whereabouts(kinds[k].name, airports[at].code, self.network.hour(free)) for k, at, free in fleet)

    @property
    def under_way(self) -> tuple[Whereabouts, ...]:
        """The items that have left their origin, and need another flight."""
        at, _, ready, _ = self.past.windows
        airports = self.network.airports
        items = self.bookings.items
        return tuple(
            Whereabouts(items[i].id, airports[at[i]].code, self.network.hour(int(ready[i])))
            for i in self.past.under_way.nonzero()[0].tolist()
        )

    def in_period(self, flights: "Schedule | Plan") -> tuple[Flight, ...]:
        """Those of a schedule's or a plan's flights that leave in this period."""
        return tuple(f for f in flights.flights if self.tick <= self.network.tick_before(f.departure_h) < self.end)

    def rng(self) -> np.random.Generator:
        """A new generator, which depends on the seed and the period alone."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(13, self.tick)))
