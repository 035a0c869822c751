"""The constraints that link the stages, priced: each scenario pays for the scheduled crews that it uses."""

import numpy as np

from racs_env import Network, Scenario
from racs_env.problem.reach import fleet_arcs
from racs_env.problem.spacetime import Floats, Ints
from solvers.core.retimings import nearby_arcs


class CrewLinking:
    """A flight a takes the cheapest of a late crew, its own scheduled crew, and a re-timed one of a nearby flight b:

        kₐ(π) = fₐ + min( φ ℓₐ,  min over b of π_b + r · |tₐ − t_b| )                            (3)

    f is `fixed_usd`, ℓ is `late_crew_usd`, and r is the cost of re-timing by a tick. b runs over the flights of a's
    leg and type within the re-timing limit, a included. Everything is by position in `fleet_arcs`. The rule that a
    kept flight takes no part in re-timing is relaxed.
    """

    def __init__(self, network: Network) -> None:
        self._grid = grid = network.spacetime
        arcs = fleet_arcs(network)
        source, shift = nearby_arcs(grid, arcs)
        exists = np.isin(source, arcs)
        self._source: Ints = np.where(exists, np.searchsorted(arcs, source), 0).T.copy()
        self._retime_usd: Floats = np.where(exists, grid.retime_usd_tick * np.abs(shift), np.inf).T.copy()
        self.crew_usd = grid.crew_usd[arcs]
        self.late_crew_usd = grid.late_crew_usd[arcs]

    def fixed_usd(self, scenario: Scenario) -> Floats:
        """f: the flight's fixed cost in the scenario, or infinity if that closes it or a locked flight has its slot."""
        grid = self._grid.under(scenario)
        is_open = grid.open.copy()
        is_open[np.setdiff1d(grid.in_slot(grid.locked), grid.locked)] = False
        return np.where(is_open, grid.fixed_usd, np.inf)[fleet_arcs(grid.network)]

    def crew_costs(self, multipliers: Floats, late_crew_factor: float, temperature_usd: float) -> tuple[Floats, Floats]:
        """k(π) − f for π = `multipliers` and φ = `late_crew_factor`; and each b's share of a's crew, by a softmin."""
        scheduled = multipliers[self._source] + self._retime_usd
        late = late_crew_factor * self.late_crew_usd
        cheapest = np.minimum(scheduled.min(axis=0), late)
        shares = np.exp((cheapest - scheduled) / temperature_usd)
        return cheapest, shares / (shares.sum(axis=0) + np.exp((cheapest - late) / temperature_usd))

    def crews_used(self, flown: Floats, shares: Floats) -> Floats:
        """u: how much of each scheduled crew the `flown` flights use."""
        return np.bincount(self._source.ravel(), (flown * shares).ravel(), minlength=len(flown)).astype(float)
