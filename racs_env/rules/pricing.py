"""Check a plan against every rule, and work out its money."""

from collections.abc import Sequence
from typing import NamedTuple

from racs_env.problem.bookings import Bookings, Item
from racs_env.problem.capacity import capacity
from racs_env.problem.memo import per_network
from racs_env.problem.network import Network
from racs_env.problem.plan import Plan
from racs_env.problem.scenario import Scenario
from racs_env.problem.schedule import Schedule
from racs_env.rules.flights import first_stage_cost, fly
from racs_env.rules.retiming import changes
from racs_env.rules.terms import PartnerTerms, Terms, partner_terms, rounded_window, tariff
from racs_env.support import checks
from racs_env.support.errors import InputError, InvalidPlanError

DEFAULT_PENALTY_USD = 1_000_000.0


class Breakdown(NamedTuple):
    """A plan's money in USD, and its flights against the schedule's.

    Attributes:
        income: Of the carried items.
        fixed_cost: Of the flown flights.
        variable_cost: Of their loads, on our own flights.
        holding_cost: Of the carried items' waits.
        late_crew_cost: Of the added flights.
        retime_cost: Of the re-timed flights.
        penalty: For the mandatory items that are missed.
        first_stage_cost: Of the scheduled crews, and of the flight numbers.
        kept: How many flights are flown as scheduled.
        added: How many take a late crew.
        cancelled: How many scheduled crews go unused.
        retimed: How many flights take a scheduled crew of another hour.
        carried: How many items are delivered.
        missed: The ids of the mandatory items that are not.
        partner_cost: What partner flights charge for their loads.
        transfer_cost: Of the carried items' stops between flights.
        partner_kg: The sum of the partner flights' loads.
    """

    income: float
    fixed_cost: float
    variable_cost: float
    holding_cost: float
    late_crew_cost: float
    retime_cost: float
    penalty: float
    first_stage_cost: float
    kept: int
    added: int
    cancelled: int
    retimed: int
    carried: int
    missed: tuple[str, ...]
    partner_cost: float = 0.0
    transfer_cost: float = 0.0
    partner_kg: float = 0.0

    @property
    def operating_profit(self) -> float:
        """The thesis's SSP: the part of the value that does not depend on the schedule."""
        handling_cost = self.partner_cost + self.transfer_cost
        return self.income - self.fixed_cost - self.variable_cost - self.holding_cost - handling_cost

    @property
    def value(self) -> float:
        """The value of the recovered plan."""
        return self.operating_profit - self.late_crew_cost - self.retime_cost - self.penalty

    @property
    def profit(self) -> float:
        """The value less the first-stage cost."""
        return self.value - self.first_stage_cost

    def figures(self) -> dict[str, float]:
        """Every number, by name."""
        figures = {name: figure for name, figure in self._asdict().items() if name != "missed"}
        return {**figures, "value": self.value, "profit": self.profit}


def price(
    bookings: Bookings,
    schedule: Schedule,
    scenario: Scenario,
    plan: Plan,
    *,
    penalty_usd: float | None = None,
) -> Breakdown:
    """Validate a plan, and price it.

    Args:
        bookings: The network and items, or an `Instance`.
        schedule: The flights whose crews were committed.
        scenario: The demand that turned up.
        plan: The recovery.
        penalty_usd: The charge for each mandatory item that is left behind. By default that is an error.

    Returns:
        Its money, in USD. `profit` is the whole of it.

    Raises:
        UnflyableError: If the fleet cannot fly the schedule or the plan.
        InvalidPlanError: If the cargo breaks a rule.
    """
    network = checks.typed(Bookings, bookings, "bookings").network
    checks.typed(Schedule, schedule, "schedule")
    checks.typed(Plan, plan, "plan")
    bookings.check_scenario(scenario)
    crew_cost = first_stage_cost(network, schedule)
    if scenario.stays or sorted(plan.flights) != sorted(schedule.flights):
        fly(network, plan.flights, scenario)
    return _priced(bookings, schedule, scenario, plan, crew_cost, penalty_usd)


def accrued_usd(bookings: Bookings, schedule: Schedule, scenario: Scenario, plan: Plan) -> float:
    """The profit so far of a valid plan's first flights and the cargo that they deliver, first-stage cost included."""
    return _priced(bookings, schedule, scenario, plan, first_stage_cost(bookings.network, schedule), 0).profit


def _priced(
    bookings: Bookings, schedule: Schedule, scenario: Scenario, plan: Plan, crew_cost: float, penalty_usd: float | None
) -> Breakdown:
    terms = tariff(bookings.network, scenario).of(plan.flights)
    cargo = _cargo_money(bookings, scenario, plan, terms)

    shows = (item for item in scenario.mandatory if scenario.weight_kg[bookings.item_index[item]] > 0)
    missed = tuple(item for item in shows if item not in plan.cargo)
    if missed and penalty_usd is None:
        raise InvalidPlanError(f"mandatory cargo is not carried: {', '.join(missed)}")

    crews = changes(bookings.network, schedule, plan.flights, scenario.late_crew_factor)
    return Breakdown(
        fixed_cost=float(sum(flight.fixed_usd for flight in terms)),
        late_crew_cost=crews.late_crew_cost,
        retime_cost=crews.retime_cost,
        penalty=float(len(missed) * checks.number(penalty_usd or 0, "penalty_usd")),
        first_stage_cost=crew_cost,
        kept=len(crews.kept),
        added=len(crews.added),
        cancelled=len(crews.cancelled),
        retimed=len(crews.retimed),
        carried=len(plan.cargo),
        missed=missed,
        **cargo,
    )


def _cargo_money(bookings: Bookings, scenario: Scenario, plan: Plan, flown: list[Terms]) -> dict[str, float]:
    """The cargo's part of a `Breakdown`, once every journey and every load has been checked."""
    network = bookings.network
    item_index = bookings.item_index
    window = rounded_window(bookings.network)
    lifts: Sequence[Terms | PartnerTerms] = [*flown, *partner_terms(network)]
    weights = scenario.weight_kg.tolist()
    volumes = scenario.volume_m3.tolist()
    incomes = scenario.income_usd.tolist()
    load_kg = [0.0] * len(lifts)
    load_m3 = [0.0] * len(lifts)
    income = holding_cost = transfer_cost = 0.0
    for name, path in plan.cargo.items():
        try:
            i = item_index[name if name in item_index else checks.known(name, item_index, "item")]
            item = bookings.items[i]
            if weights[i] == 0:
                raise InputError("it is a no-show")
            taken, holding, fees = _follow(network, item, window(item.ready_h, item.due_h), path, lifts)
        except InputError as error:
            raise InvalidPlanError(f"cargo {name!r}: {error}") from None
        income += incomes[i]
        holding_cost += weights[i] * holding
        transfer_cost += weights[i] * fees
        for lift in taken:
            load_kg[lift] += weights[i]
            load_m3[lift] += volumes[i]

    variable_cost = partner_cost = 0.0
    for index, (its, kg, m3) in enumerate(zip(flown, load_kg, load_m3, strict=False)):
        if kg > its.weight_kg or m3 > its.volume_m3:
            _check_full_hold(bookings, scenario, plan, index, (its.weight_kg, its.volume_m3))
        variable_cost += its.variable_usd_kg * kg
    for lift, partner in enumerate(network.partner_flights, start=len(flown)):
        factor = scenario.partner_factors.get(partner.id, 1)
        most = factor * partner.weight_kg, factor * partner.volume_m3
        if load_kg[lift] > most[0] or load_m3[lift] > most[1]:
            _check_full_hold(bookings, scenario, plan, partner.id, most)
        partner_cost += partner.usd_kg * load_kg[lift]
    return {
        "income": income,
        "variable_cost": variable_cost,
        "holding_cost": holding_cost,
        "partner_cost": partner_cost,
        "transfer_cost": transfer_cost,
        "partner_kg": float(sum(load_kg[len(flown) :])),
    }


def _check_full_hold(
    bookings: Bookings, scenario: Scenario, plan: Plan, step: int | str, capacities: tuple[float, float]
) -> None:
    """Raise unless a load that is over its capacity is so by rounding alone."""
    items = [bookings.item_index[item] for item, path in plan.cargo.items() if step in path]
    loads = scenario.weight_kg[items], scenario.volume_m3[items]
    gauges = capacity(bookings.network.spacetime)
    for gauge, load, most, unit in zip(gauges, loads, capacities, ("kg", "m³"), strict=True):
        if not gauge.holds(load, most):
            flight = f"partner flight {step}" if isinstance(step, str) else f"flight {plan.flights[step]}"
            raise InvalidPlanError(f"{flight}: {load.sum():.12g} {unit} is over its {most:.12g} {unit}")


@per_network
def _ground_rates(network: Network) -> dict[str, tuple[float, float]]:
    """By airport: what a kg pays for a tick, and for a transfer."""
    return {each.code: (each.holding_usd_kg_h * network.step_h, each.transfer_usd_kg) for each in network.airports}


def _follow(
    network: Network,
    item: Item,
    window: tuple[int, int],
    path: Sequence[int | str],
    lifts: Sequence[Terms | PartnerTerms],
) -> tuple[list[int], float, float]:
    """Follow an item along its path. Returns its places in `lifts`, and what each kg pays in holding and transfers."""
    rates = _ground_rates(network)
    flown = len(lifts) - len(network.partner_flights)
    airport = item.origin
    taken: list[int] = []
    holding = fees = 0.0
    now, due = window
    for step in path:
        if isinstance(step, str) and step in network.partner_index:
            lift = flown + network.partner_index[step]
        elif not isinstance(step, str) and hasattr(step, "__index__") and 0 <= step < flown:
            lift = step
        else:
            raise InputError(f"the plan has no flight {step!r}")
        flight = lifts[lift]
        if flight.origin != airport:
            raise InputError(f"flight {step} leaves {flight.origin}, but the item is at {airport}")
        wait = (flight.departure - now) % network.ticks if network.repeats else flight.departure - now
        if wait < 0:
            raise InputError(f"flight {step} leaves before the item is free, at {network.hour(now):g} h")
        usd_tick, fee = rates[airport]
        holding += usd_tick * wait
        if taken:
            fees += fee
        taken.append(lift)
        airport = flight.destination
        now += wait + flight.end - flight.departure
    if airport != item.destination:
        raise InputError(f"it ends at {airport}, not {item.destination}")
    if now > due:
        raise InputError(f"it arrives at {network.hour(now):g} h, but is due at {item.due_h:g} h")
    return taken, holding + rates[airport][0] * (due - now), fees
