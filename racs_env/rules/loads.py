"""How full each flight of a plan is."""

from collections import defaultdict
from typing import NamedTuple

from racs_env.problem.bookings import Bookings
from racs_env.problem.plan import Plan
from racs_env.problem.scenario import Scenario
from racs_env.rules.terms import tariff


class Load(NamedTuple):
    """What one flight carries.

    Attributes:
        items: How many.
        weight_kg: Their weight.
        volume_m3: Their volume.
        weight_factor: The share of the aircraft's payload on that leg, from 0 to 1.
        volume_factor: The share of its hold.
    """

    items: int
    weight_kg: float
    volume_m3: float
    weight_factor: float
    volume_factor: float

    @property
    def factor(self) -> float:
        """Of whichever capacity is fuller."""
        return max(self.weight_factor, self.volume_factor)


def loads(bookings: Bookings, scenario: Scenario, plan: Plan) -> tuple[Load, ...]:
    """What each flight of a plan carries.

    Args:
        bookings: The network and items, or an `Instance`.
        scenario: Gives the items' sizes.
        plan: One that `price` has accepted.

    Returns:
        A load for each of the plan's flights, in their order.
    """
    aboard = _aboard(bookings, plan)
    terms = tariff(bookings.network).of(plan.flights)
    return tuple(_load(scenario, aboard[f], its.weight_kg, its.volume_m3) for f, its in enumerate(terms))


def partner_loads(bookings: Bookings, scenario: Scenario, plan: Plan) -> dict[str, Load]:
    """What partner flights carry in a plan.

    Args:
        bookings: The network and items, or an `Instance`.
        scenario: Gives the items' sizes, and the partners' capacities.
        plan: One that `price` has accepted.

    Returns:
        By id, the load of each partner flight that has one.
    """
    aboard = _aboard(bookings, plan)
    found = {}
    for partner in bookings.network.partner_flights:
        if partner.id in aboard:
            factor = scenario.partner_factors.get(partner.id, 1)
            capacities = factor * partner.weight_kg, factor * partner.volume_m3
            found[partner.id] = _load(scenario, aboard[partner.id], *capacities)
    return found


def _aboard(bookings: Bookings, plan: Plan) -> defaultdict[int | str, list[int]]:
    aboard = defaultdict[int | str, list[int]](list)
    for item, path in plan.cargo.items():
        for step in path:
            aboard[step].append(bookings.item_index[item])
    return aboard


def _load(scenario: Scenario, items: list[int], most_kg: float, most_m3: float) -> Load:
    kg = float(scenario.weight_kg[items].sum())
    m3 = float(scenario.volume_m3[items].sum())
    return Load(len(items), kg, m3, kg / most_kg if most_kg else 0.0, m3 / most_m3 if most_m3 else 0.0)
