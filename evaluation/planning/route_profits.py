"""A result's expected profit, tonnes and load factor on each route, which is a leg in one direction."""

from collections import defaultdict
from dataclasses import dataclass

from evaluation.planning.money import count_numbers
from evaluation.planning.outcomes import Outcomes, Ride
from evaluation.report.tables import COUNT, USD, Heading, Table
from racs_env import Network
from racs_env.rules.retiming import shift_ticks
from racs_env.rules.terms import tariff

OWN = "own"
PARTNERS = "partners"
PRORATION = (
    "An item's income is shared among the legs of its path by their flight hours. A leg bears its own flights, crews "
    "and flight numbers, and the holding and transfer of the cargo that boards it. So the routes add up to the "
    "expected profit, but a route that loses money may feed others, or position an aircraft for them."
)
COUNTING = "Cargo counts on each leg that it takes. A partner's load factor is of all the room that it offers there."


@dataclass
class Route:
    """Expectations over the scenarios, but for the flights that are `scheduled`."""

    scheduled: int = 0
    flown: float = 0
    kg: float = 0
    offered_kg: float = 0
    income: float = 0
    cost: float = 0

    @property
    def profit(self) -> float:
        return self.income - self.cost

    @property
    def load_factor(self) -> float | None:
        return self.kg / self.offered_kg if self.offered_kg else None


Routes = dict[tuple[str, str, str], Route]  # by origin, destination, and `OWN` or `PARTNERS`


def routes_of(outcomes: Outcomes) -> Routes:
    """The most profitable first. Partners' routes that carry nothing are left out."""
    result = outcomes.result
    network = result.instance.network
    routes: Routes = defaultdict(Route)
    for flight in result.schedule:
        route = routes[*flight[:2], OWN]
        route.scheduled += 1
        route.cost += tariff(network)[flight].crew_usd
    for key, route in routes.items():
        route.cost += network.flight_number_usd * count_numbers(
            network, (f for f in result.schedule if f[:2] == key[:2])
        )
    for s in result.instance.possible:
        _add_flights(routes, outcomes, s)
        _add_cargo(routes, outcomes, s)
    used = [(key, route) for key, route in routes.items() if key[2] == OWN or route.kg]
    return dict(sorted(used, key=lambda pair: -pair[1].profit))


def _add_flights(routes: Routes, outcomes: Outcomes, s: int) -> None:
    network = outcomes.result.instance.network
    scenario = outcomes.result.instance.scenarios[s]
    chance = scenario.probability
    terms = tariff(network, scenario)
    for flight in outcomes.result.plans[s].flights:
        route = routes[*flight[:2], OWN]
        route.flown += chance
        route.offered_kg += chance * terms[flight].weight_kg
        route.cost += chance * terms[flight].fixed_usd
    for flight in outcomes.changes[s].added:
        routes[*flight[:2], OWN].cost += chance * scenario.late_crew_factor * terms[flight].late_crew_usd
    for old, new in outcomes.changes[s].retimed:
        hours = network.step_h * abs(shift_ticks(network, old, new))
        routes[*new[:2], OWN].cost += chance * network.retime_usd_h * hours
    for partner in network.partner_flights:
        route = routes[partner.origin, partner.destination, PARTNERS]
        route.flown += chance * (partner.id in outcomes.partner_loads[s])
        route.offered_kg += chance * scenario.partner_factors.get(partner.id, 1) * partner.weight_kg


def _add_cargo(routes: Routes, outcomes: Outcomes, s: int) -> None:
    instance = outcomes.result.instance
    network = instance.network
    scenario = instance.scenarios[s]
    airports = {airport.code: airport for airport in network.airports}
    for name in outcomes.result.plans[s].cargo:
        i = instance.item_index[name]
        kg = scenario.probability * float(scenario.weight_kg[i])
        income = scenario.probability * float(scenario.income_usd[i])
        rides = list(outcomes.journey(s, i))
        hours = [_flight_h(network, ride) for ride in rides]
        for k, ride in enumerate(rides):
            boarding = airports[ride.terms.origin]
            usd_kg = ride.terms.variable_usd_kg + boarding.holding_usd_kg_h * network.step_h * ride.waited
            if k > 0:
                usd_kg += boarding.transfer_usd_kg
            if k == len(rides) - 1:
                early_h = network.step_h * (int(instance.windows.due[i]) - ride.end)
                usd_kg += airports[ride.terms.destination].holding_usd_kg_h * early_h
            route = routes[*ride.terms[:2], PARTNERS if isinstance(ride.step, str) else OWN]
            route.kg += kg
            route.income += income * hours[k] / sum(hours)
            route.cost += kg * usd_kg


def _flight_h(network: Network, ride: Ride) -> float:
    """The leg's if there is one, so that a slow truck does not earn more than a flight."""
    leg = network.leg_index.get(ride.terms[:2])
    if leg is not None:
        return network.legs[leg].flight_h
    partner = network.partner_flights[network.partner_index[str(ride.step)]]
    return partner.arrival_h - partner.departure_h


def route_table(routes: Routes) -> Table:
    """Its last row is the total."""

    def figures(route: Route) -> tuple[float | None, ...]:
        amounts = route.scheduled, route.flown, route.kg / 1000
        return *amounts, route.load_factor, route.income, route.cost, route.profit

    rows = [(f"{a}→{b}", by, *figures(route)) for (a, b, by), route in routes.items()]
    money = (sum(getattr(route, name) for route in routes.values()) for name in ("income", "cost", "profit"))
    total = "all routes", None, *[None] * 4, *money
    columns = [Heading("route"), Heading("flown by"), Heading("scheduled", COUNT), Heading("flown", "{:,.1f}")]
    columns += [Heading("tonnes", "{:,.1f}"), Heading("weight load factor", "{:.0%}")]
    columns += [Heading(f"{name}, USD", USD) for name in ("income", "cost", "profit")]
    return Table("routes", "Routes", columns, [*rows, total], [PRORATION, COUNTING])
