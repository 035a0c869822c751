"""The annealer from the middle of the horizon on."""

import numpy as np

from racs_env.problem.scenario import Scenario
from racs_env.problem.spacetime import Floats, Ints, Mask
from racs_env.recovery.annealer.airline import airline_after
from racs_env.recovery.annealer.annealer import Annealer
from racs_env.recovery.annealer.manifest import bonus_unit_usd, manifest, worth_usd
from racs_env.recovery.annealer.solution import Solution
from racs_env.recovery.past import Past


class ResidualAnnealer(Annealer):
    """Searches what is left of one scenario after a `past`. Aircraft and cargo start where and when that leaves them.

    Its aims are ranked by bonuses, each larger than all below it together:

    1. Deliver the cargo that is under way.
    2. If some arcs are `asked` for, fly those and no others before the tick `until`.
    3. Carry the mandatory items. `mandatory` gives each item's bonus, in units that no profit outweighs.
    4. Earn most, after any `surcharge_usd`, which is by arc and may be negative.
    """

    def __init__(
        self,
        past: Past,
        scenario: Scenario,
        mandatory: Floats | Mask,
        asked: Ints | None = None,
        until: int = 0,
        surcharge_usd: Floats | None = None,
    ) -> None:
        network = past.bookings.network
        self.past = past
        self.scenario = scenario
        self.bookings = past.bookings
        self.grid = network.spacetime.under(scenario)
        self.airline = airline_after(self.grid, past)
        self.late_crew_factor = float(scenario.late_crew_factor)
        unit_usd = bonus_unit_usd(network, scenario)
        rank = 1.0
        if surcharge_usd is not None:
            self._charge(surcharge_usd)
            rank += 2 * network.most_flights * abs(surcharge_usd).max(initial=0) / unit_usd
            mandatory = rank * mandatory
        rank += mandatory.sum()
        if asked is not None:
            sign = np.where(self.grid.departure < until, 1, 0)
            sign[asked] *= -1
            self._charge(sign * rank * unit_usd)
            rank *= 1 + len(asked) + min(network.most_flights, len(past.fleet.kind) * (until - past.tick))
        priority = mandatory + rank * past.under_way
        self.manifest = manifest(self.bookings, scenario, past.windows, priority if priority.any() else None)
        self.forced_usd = (rank - 0.5) * unit_usd if past.under_way.any() else np.inf
        self._under_way_usd = rank * unit_usd * past.under_way.sum()
        self._mandatory_usd = unit_usd * mandatory

    def _charge(self, usd_by_arc: Floats) -> None:
        departures = self.airline.departures.copy()
        departures["fixed_usd"][self.grid.kind, self.grid.leg, self.grid.departure] += usd_by_arc
        self.airline = self.airline._replace(departures=departures)

    def undisrupted(self, start: Solution) -> Solution:
        """Its callers make the rest of a plan meet the scenario's rules, since only they know what has left."""
        return start

    def stranded(self, solution: Solution) -> Mask:
        """By item: is it under way, and not delivered?"""
        return self.past.under_way & ~self.arrays(solution).carried

    def whole_value(self, solution: Solution) -> float:
        """The value of the past and of a `solution` that strands nothing. Mandatory items keep their bonuses."""
        arcs, aboard = self.past.flown
        costs = self.airline.departures[self.grid.kind[arcs], self.grid.leg[arcs], self.grid.departure[arcs]]
        earned = (worth_usd(self.bookings, self.scenario) + self._mandatory_usd) @ self.past.delivered
        usd_kg = self.grid.carriage_usd_kg[self.grid.lifts_with(arcs)]
        spent = costs["fixed_usd"].sum() + usd_kg @ (aboard @ self.scenario.weight_kg)
        return float(solution.value - self._under_way_usd + earned - spent)
