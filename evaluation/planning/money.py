"""The lines of a result's expected costs. An instance that lacks a rule has no line for it."""

from collections.abc import Iterable

from racs_env import Flight, Network
from racs_env.rules.flights import flight_number
from solvers import Result


def has_transfer_fees(network: Network) -> bool:
    return any(airport.transfer_usd_kg for airport in network.airports)


def count_numbers(network: Network, flights: Iterable[Flight]) -> int:
    """Those that are paid for: one for each leg and hour of the day."""
    return len({flight_number(network, flight) for flight in flights})


def numbers_usd(result: Result) -> float:
    """The part of the first-stage cost that is not for crews."""
    network = result.instance.network
    return network.flight_number_usd * count_numbers(network, result.schedule)


def expected_costs(result: Result) -> dict[str, float]:
    """By label. They add up to the income less the overall."""
    network = result.instance.network
    costs = {name: result.expected(f"{name}_cost") for name in ("fixed", "variable", "holding")}
    if network.partner_flights:
        costs["partner flights"] = result.expected("partner_cost")
    if has_transfer_fees(network):
        costs["transfer fees"] = result.expected("transfer_cost")
    costs["late crews"] = result.expected("late_crew_cost")
    costs["re-timing"] = result.expected("retime_cost")
    costs["first-stage crews"] = result.first_stage_cost - numbers_usd(result)
    if network.flight_number_usd:
        costs["flight numbers"] = numbers_usd(result)
    return costs


def objective_of(result: Result) -> str:
    """What its bound, its gap and its gain over a given schedule speak of."""
    return "risk-adjusted profit" if result.risk.weight else "expected profit"
