"""A week without its clock: only how often each service flies, and how much cargo goes from where to where.

It bounds any instance, whatever its size, on a line or on a circle. `at_full_loads` needs no solver, and
`time_free_lp` is tighter.
"""

import math
from collections.abc import Sequence

import numpy as np

from racs_env import Instance, Network, Scenario
from racs_env.problem.capacity import CAPACITY_TOLERANCE
from racs_env.problem.reach import fleet_arcs
from racs_env.problem.spacetime import DAY_H, Floats, Ints
from racs_env.support.budget import Budget

START_S = 3.0  # a slow machine's time to load cvxpy and start the solver
FLOWS_PER_S = 5_000  # its rate of solving the LP, by the flows of an origin's cargo on a link
AMOUNTS_PER_S = 1_000_000  # and of grouping the items of all scenarios, which cannot be interrupted
MOST_FLOWS = 150_000


def least_crew_usd(network: Network, arcs: Ints) -> Floats:
    """What scheduling each of them costs at least: its crew, and its share of a flight number that is used daily."""
    grid = network.spacetime
    return grid.crew_usd[arcs] + grid.number_usd / math.ceil(network.horizon_h / DAY_H)


class TimeFree:
    """What the network offers at best in some of an instance's `scenarios`, after a given `schedule` or after any.

    - By service that can be flown: `sample`, which is one of its arcs, `fixed_usd`, the `crews` that are paid for
      already, and `crew_usd`, the least that another costs. `service` numbers the `arcs` that can be flown.
    - By *carrier*, which is a service and then a partner flight: `origin`, `destination`, `weight_kg`, `volume_m3`,
      and `usd_kg`, with the transfer fee where it lands.
    """

    def __init__(self, instance: Instance, scenarios: Sequence[Scenario], schedule: Ints | None = None) -> None:
        self.instance = instance
        self.scenarios = scenarios
        self.grid = grid = instance.network.spacetime.at_best(scenarios)
        arcs = fleet_arcs(instance.network)
        self.arcs = arcs[grid.open[arcs]]
        _, first, self.service = np.unique(grid.service[self.arcs], return_index=True, return_inverse=True)
        self.sample = self.arcs[first]
        self.fixed_usd = self._least(grid.fixed_usd)
        self.crew_usd = min(scenario.late_crew_factor for scenario in scenarios) * grid.late_crew_usd[self.sample]
        self.crews = self.count(self.arcs[:0] if schedule is None else schedule)
        if schedule is None:
            total = max(1.0, sum(instance.probabilities))  # a crew is paid once, even if these sum to more than 1
            self.crew_usd = np.minimum(self.crew_usd, least_crew_usd(instance.network, self.sample) / total)

        carriers = grid.lifts_with(self.sample)
        self.origin = grid.lifts.origin[carriers]
        self.destination = grid.lifts.destination[carriers]
        self.weight_kg = (1 + CAPACITY_TOLERANCE) * grid.lifts.weight_kg[carriers]
        self.volume_m3 = (1 + CAPACITY_TOLERANCE) * grid.lifts.volume_m3[carriers]
        variable_usd_kg = np.append(self._least(grid.variable_usd_kg), grid.partners.variable_usd_kg)
        self.usd_kg = variable_usd_kg + grid.transfer_usd_kg[self.destination]

    def _least(self, by_arc: Floats) -> Floats:
        least = np.full(len(self.sample), np.inf)
        np.minimum.at(least, self.service, by_arc[self.arcs])
        return least

    def count(self, arcs: Ints) -> Floats:
        """How many of these each service has."""
        grid = self.grid
        return 1.0 * np.bincount(grid.service[arcs], minlength=grid.payload_kg.size)[grid.service[self.sample]]

    def income_usd(self, scenario: Scenario) -> Floats:
        """By item, or 0 if it cannot be in time. It gets back the transfer fee of its last landing."""
        origin, destination, ready, due = self.instance.windows
        can_go = (scenario.weight_kg > 0) & (ready + self.grid.fastest[origin, destination] <= due)
        return can_go * (scenario.income_usd + scenario.weight_kg * self.grid.transfer_usd_kg[destination])

    def full_load_usd_kg(self) -> Floats:
        """By pair of airports: the cheapest way, if a kg pays its share of full flights. Huge if there is none."""
        grid = self.grid
        services = len(self.sample)
        flight_usd = self.fixed_usd + self.crew_usd * (self.crews == 0)
        by_leg = np.full(len(grid.leg_origin), np.inf)
        np.minimum.at(by_leg, grid.leg[self.sample], self.usd_kg[:services] + flight_usd / self.weight_kg[:services])
        return grid.shortest(by_leg, self.usd_kg[services:]).clip(max=1e100)

    def at_full_loads(self) -> Floats:
        """A bound for each scenario, in which each item pays that."""
        origin, destination, _, _ = self.instance.windows
        usd_kg = self.full_load_usd_kg()[origin, destination]
        return np.array([(self.income_usd(s) - s.weight_kg * usd_kg).clip(0).sum() for s in self.scenarios])

    @property
    def flows(self) -> int:
        """About how large the LP is."""
        links = np.unique(self.origin * self.grid.airports + self.destination)
        return len(np.unique(self.instance.windows.origin)) * len(links)

    def is_affordable(self, budget: Budget) -> bool:
        grouping_s = len(self.scenarios) * len(self.instance.items) / AMOUNTS_PER_S
        return self.flows <= min(MOST_FLOWS, FLOWS_PER_S * (budget.remaining - START_S - grouping_s))
