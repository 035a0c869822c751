"""What `RACS-v0` and `RACSRecovery-v0` show of a network's rules. A network without a rule has no array for it."""

from typing import NamedTuple

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from racs_env.problem.memo import per_network
from racs_env.problem.network import Network
from racs_env.problem.scenario import Scenario
from racs_env.support import checks


class RuleArray(NamedTuple):
    """An entry of the observation, and the greatest value that it can ever have."""

    values: ArrayLike
    most: float = 2 * checks.LARGEST

    def observed(self) -> np.ndarray:
        return np.array(self.values, dtype=np.float32).ravel()

    def space(self) -> spaces.Box:
        return spaces.Box(np.float32(0), np.float32(max(self.most, 1)), (np.size(self.values),), np.float32)


@per_network
def network_arrays(network: Network) -> dict[str, RuleArray]:
    """What is known before any scenario is."""
    grid = network.spacetime
    arrays = {}
    if network.partner_flights:
        partners = network.partner_flights
        for name in ("origin", "destination"):
            airports = [network.airport_index[getattr(partner, name)] for partner in partners]
            arrays[f"partner_{name}"] = RuleArray(np.array(airports), grid.airports - 1)
        hours = np.array([network.partner_ticks(partner) for partner in partners]) * network.step_h
        arrays["partner_departure_h"] = RuleArray(hours[:, 0])
        arrays["partner_arrival_h"] = RuleArray(hours[:, 1])
        for name in ("weight_kg", "volume_m3", "usd_kg"):
            arrays[f"partner_{name}"] = RuleArray(np.array([getattr(partner, name) for partner in partners]))
    if network.locked_flights:
        arrays["locked"] = RuleArray(np.isin(np.arange(grid.arcs), grid.locked), 1)
    if network.stays:
        arrays["stays"] = RuleArray(grid.parked, len(grid.fleet))
    if network.flight_number_usd:
        arrays["flight_number"] = RuleArray(grid.number, grid.number.max())
    return arrays


def scenario_arrays(network: Network, scenario: Scenario | None, *, disruptions: bool) -> dict[str, RuleArray]:
    """What a revealed scenario changes. Before there is one, they are zeros."""
    arrays = {}
    if network.partner_flights:
        factors = [scenario.partner_factors.get(name, 1) if scenario else 0 for name in network.partner_index]
        arrays["partner_factor"] = RuleArray(factors)
    if disruptions:
        grid = network.spacetime
        own = grid.under(scenario) if scenario else grid
        arrays["closed"] = RuleArray(~own.open, 1)
        arrays["extra_stays"] = RuleArray(own.parked - grid.parked, len(grid.fleet))
    return arrays
