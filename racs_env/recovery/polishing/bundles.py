"""Small items that have the same lane and window, tied into bundles. A plan for the bundles is a plan for the items."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from racs_env.problem.bookings import Bookings
from racs_env.problem.capacity import smallest_payload_kg
from racs_env.problem.instance import Instance
from racs_env.problem.plan import Plan
from racs_env.problem.scenario import AMOUNTS, Scenario
from racs_env.problem.spacetime import Floats, Ints, SpaceTime
from racs_env.recovery.annealer import Annealer
from racs_env.recovery.annealer.jit import Records

SHARE = 0.12  # of the smallest hold, that a bundle may fill
PARTNER_SHARE = 0.5  # likewise, of any partner flight that leaves its origin or lands at its destination
LEAST_ITEMS = 300  # in a scenario, from which bundling pays…
LEAST_RATIO = 3  # …if there are so many for each bundle

Key = tuple[int, ...]  # origin, destination, ready, due, whether it is mandatory, and its number among such bundles


class Bundles:
    """A lane and window's k-th bundle is one item in all scenarios, though its contents differ.

    Attributes:
        bookings: With the bundles as its items.
        scenarios: Their demand.
    """

    def __init__(self, bookings: Bookings, scenarios: Sequence[Scenario], share: float = SHARE) -> None:
        self._items = bookings.items
        tied = [_tie(bookings, scenario, share) for scenario in scenarios]
        examples = {key: members[0] for bundles in tied for key, members in bundles.items()}
        numbers = {key: number for number, key in enumerate(examples)}
        items = [bookings.items[example]._replace(id=str(number)) for number, example in enumerate(examples.values())]
        self.bookings = Bookings(bookings.network, items)
        self.scenarios = []
        self._members = [{str(numbers[key]): members for key, members in bundles.items()} for bundles in tied]
        for scenario, bundles in zip(scenarios, tied, strict=True):
            bundle_of = np.full(len(bookings.items), len(items))  # one past the last, for those in none
            for key, members in bundles.items():
                bundle_of[members] = numbers[key]
            totals = [np.bincount(bundle_of, getattr(scenario, name), len(items) + 1)[:-1] for name in AMOUNTS]
            kg, m3, usd = np.array(totals, dtype=float)
            mandatory = [str(numbers[key]) for key in bundles if key[4]]
            self.scenarios.append(replace(scenario, weight_kg=kg, volume_m3=m3, income_usd=usd, mandatory=mandatory))

    def untied(self, scenario: int, plan: Plan) -> Plan:
        """Each item takes its bundle's path."""
        paths = {item: path for name, path in plan.cargo.items() for item in self._members[scenario][name]}
        return Plan(plan.flights, {self._items[item].id: paths[item] for item in sorted(paths)})


def is_fine(bookings: Bookings, scenario: Scenario) -> bool:
    """Whether the cargo is so many small items that bundling pays."""
    if np.count_nonzero(scenario.weight_kg) < LEAST_ITEMS:
        return False
    bundles = _tie(bookings, scenario, SHARE)
    return sum(map(len, bundles.values())) >= max(LEAST_ITEMS, LEAST_RATIO * len(bundles))


def has_fine_cargo(instance: Instance) -> bool:
    """Judged by the scenario in which most items show."""
    return is_fine(instance, max(instance.scenarios, key=lambda scenario: np.count_nonzero(scenario.weight_kg)))


def _tie(bookings: Bookings, scenario: Scenario, share: float) -> dict[Key, list[int]]:
    """The items that may pay, best for their size first. A mandatory one stays alone, or it might not fit."""
    grid = bookings.network.spacetime.under(scenario)
    items, numbers, *_ = Annealer(bookings, scenario).manifest
    by_weight = items["weight_kg"] / smallest_payload_kg(grid)
    by_volume = items["volume_m3"] / grid.volume_m3.min()
    order: Ints = np.argsort(-items["margin"] / (by_weight + by_volume), kind="stable")
    by_weight = np.maximum(by_weight, share * _of_partners(grid, items, "weight_kg"))
    by_volume = np.maximum(by_volume, share * _of_partners(grid, items, "volume_m3"))
    kinds = np.column_stack([*bookings.windows, bookings.must_carry(scenario)])[numbers[order]].tolist()
    bundles: dict[Key, list[int]] = {}
    open_bundle: dict[Key, tuple[int, float, float]] = {}  # its number, and how full it is in both respects
    for kind, item, weight, volume in zip(
        map(tuple, kinds), numbers[order].tolist(), by_weight[order], by_volume[order], strict=True
    ):
        number, heavy, bulky = open_bundle.get(kind, (-1, np.inf, np.inf))
        if kind[4] or max(heavy + weight, bulky + volume) > share:
            number = number + 1
            heavy = 0
            bulky = 0
        open_bundle[kind] = number, heavy + weight, bulky + volume
        bundles.setdefault((*kind, number), []).append(item)
    return bundles


def _of_partners(grid: SpaceTime, items: Records, amount: str) -> Floats:
    """By item: how much it takes of a bundle that still fits the partner flights at the two ends of its lane."""
    partners = grid.partners
    room = PARTNER_SHARE * getattr(partners, amount)
    least = np.full(len(items), np.inf)
    for end in ("origin", "destination"):
        by_airport = np.full(grid.airports, np.inf)
        np.minimum.at(by_airport, getattr(partners, end)[room > 0], room[room > 0])
        least = np.minimum(least, by_airport[items[end]])
    return items[amount] / least
