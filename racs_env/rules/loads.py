"""How full each flight of a plan is."""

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
    aboard: list[list[int]] = [[] for _ in plan.flights]
    for item, path in plan.cargo.items():
        for index in path:
            aboard[index].append(bookings.item_index[item])
    found = []
    for flight, items in zip(plan.flights, aboard, strict=True):
        terms = tariff(bookings.network)[flight]
        kg = float(scenario.weight_kg[items].sum())
        m3 = float(scenario.volume_m3[items].sum())
        found.append(Load(len(items), kg, m3, kg / terms.weight_kg, m3 / terms.kind.volume_m3))
    return tuple(found)
