"""How large a network is to the annealer, and so how much work an effort is."""

from racs_env.problem.memo import per_network
from racs_env.problem.network import Network
from racs_env.recovery.annealer.airline import airline
from racs_env.recovery.annealer.patchwork import LOADING

LARGE_FLIGHTS = 100  # typical ones that the fleet has time for, above which a plan is annealed in patches
PARTNER_FLIGHTS = 0.25  # what a partner flight counts as among those, since it is only loaded
FAST_PER_FLIGHT = 1300  # iterations
FAST_PER_FLIGHT_IN_PATCHES = 320


def fast_iterations(network: Network, ticks: int | None = None) -> int:
    """The unit of effort. It grows with the flights that the fleet has time for in `ticks`, or in the horizon."""
    flights = _typical_flights(network) if ticks is None else _flights_within(network, ticks)
    each = FAST_PER_FLIGHT_IN_PATCHES if is_large(network) else FAST_PER_FLIGHT
    return max(4000, int(flights * min(each, 150 * flights)))


def is_large(network: Network, *, reroute: bool = True) -> bool:
    """Whether its plans are annealed in patches. Mere loading takes a larger plan whole."""
    return _typical_flights(network) > (LARGE_FLIGHTS if reroute else LOADING.aircraft * LOADING.span)


@per_network
def _typical_flights(network: Network) -> float:
    return _flights_within(network, network.ticks)


def _flights_within(network: Network, ticks: int) -> float:
    tables = airline(network.spacetime)
    partners = PARTNER_FLIGHTS * len(tables.given) * ticks / tables.horizon
    return len(tables.aircraft) * ticks / tables.typical_ticks + partners
