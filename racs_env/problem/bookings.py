"""The items that have been booked on a network: all that is certain before demand is revealed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property, lru_cache
from itertools import starmap
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from racs_env.problem.network import Network
from racs_env.problem.scenario import AMOUNTS, Scenario
from racs_env.problem.spacetime import GRID_TOLERANCE, Ints
from racs_env.support import checks, limits
from racs_env.support.errors import InputError


class Item(NamedTuple):
    """A shipment, which travels whole or not at all. Its size and income are in each `Scenario`.

    Attributes:
        id: A name that no other item has.
        origin: An airport's code.
        destination: Another's.
        ready_h: The hour from which it may leave, which is rounded up to the grid.
        due_h: The hour by which it must arrive, which is rounded down.
    """

    id: str
    origin: str
    destination: str
    ready_h: float
    due_h: float


class Windows(NamedTuple):
    """By item: its airports' numbers, and the ticks between which it may travel.

    Where the network repeats, `due` may be in the next round.
    """

    origin: Ints
    destination: Ints
    ready: Ints
    due: Ints


@dataclass(frozen=True)
class Bookings:
    """A network and its items. An `Instance` is this plus scenarios, and serves wherever this does.

    Attributes:
        network: Where and what the airline can fly.
        items: `Item`s, or mappings of their fields.

    Raises:
        InputError: If an item is malformed, is listed twice, or names an unknown airport.
    """

    network: Network
    items: Sequence[Item]

    def __post_init__(self) -> None:
        checks.typed(Network, self.network, "network")
        items = checks.listed(self.items, "items")
        limits.check_demand(len(items), 1)
        limits.check_loading(len(items), self.network.most_flights + len(self.network.partner_flights))
        checks.assign(self, items=tuple(starmap(self._checked, enumerate(checks.records(Item, items, "items")))))
        if len(self.item_index) < len(self.items):
            checks.distinct((item.id for item in self.items), "items", "id")

    def _checked(self, i: int, item: Item) -> Item:
        try:
            checks.text(item.id, "id")
            if checks.number(item.ready_h, "ready_h") > checks.number(item.due_h, "due_h"):
                raise InputError(f"due_h ({item.due_h:g}) is before ready_h ({item.ready_h:g})")
            if self.network.repeats:
                self._check_round(item)
            return Item(item.id, *self.network.pair(item.origin, item.destination), item.ready_h, item.due_h)
        except InputError as error:
            raise InputError(f"items[{i}] ({item.id}): {error}") from None

    def _check_round(self, item: Item) -> None:
        horizon_h = self.network.horizon_h
        if item.ready_h >= horizon_h:
            raise InputError(f"ready_h ({item.ready_h:g}) must be before horizon_h ({horizon_h:g}), which repeats")
        if round(item.due_h - item.ready_h, 9) > horizon_h:
            raise InputError(f"due_h ({item.due_h:g}) is more than a round of {horizon_h:g} h after ready_h")

    def check_scenario(self, scenario: Scenario) -> None:
        """Raise unless `scenario` speaks of these items, and fits the network."""
        checks.typed(Scenario, scenario, "the scenario")
        for name in AMOUNTS:
            count = len(getattr(scenario, name))
            if count != len(self.items):
                raise InputError(f"{name} has {count} values, but there are {len(self.items)} items")
        for item in scenario.mandatory:
            checks.known(item, self.item_index, "mandatory item")
        scenario.on(self.network)

    def must_carry(self, scenario: Scenario) -> NDArray[np.bool_]:
        """By item: is it mandatory, and does it show?"""
        mandatory = np.zeros(len(self.items), dtype=bool)
        for item in scenario.mandatory:
            mandatory[self.item_index[item]] = scenario.weight_kg[self.item_index[item]] > 0
        return mandatory

    @cached_property
    def item_index(self) -> Mapping[str, int]:
        return {item.id: i for i, item in enumerate(self.items)}

    @cached_property
    def windows(self) -> Windows:
        network = self.network
        codes = network.airport_index
        _, origins, destinations, *hours = zip(*self.items, strict=True) if self.items else ((),) * 5
        table = np.array([[*map(codes.get, origins)], [*map(codes.get, destinations)], *hours], dtype=float)
        table[2] = np.ceil(table[2] / network.step_h - GRID_TOLERANCE)
        table[3] = np.floor(table[3] / network.step_h + GRID_TOLERANCE)
        np.minimum(table[2:], 2 * network.ticks if network.repeats else network.ticks, out=table[2:])
        columns = table.astype(np.int64)
        columns.flags.writeable = False
        return Windows(*columns)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            """`numbered_bookings` have no `items` until they are asked for: a vector env's episodes need none."""
            if name != "items" or "windows" not in vars(self):
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}", name=name, obj=self)
            codes = np.array(list(self.network.airport_index), dtype=object)
            step_h = int(self.network.step_h)
            origin, destination, ready, due = self.windows
            columns = (each.tolist() for each in (codes[origin], codes[destination], step_h * ready, step_h * due))
            checks.assign(self, items=tuple(map(Item._make, zip(_numbers(len(due)), *columns, strict=True))))
            return self.items

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))


def numbered_bookings(network: Network, windows: Windows) -> Bookings:
    """Items c0, c1 and so on, with valid and read-only windows, on a grid of whole hours."""
    return checks.unchecked(Bookings, network=network, windows=windows)


@lru_cache(maxsize=4)
def _numbers(count: int) -> list[str]:
    return [f"c{i}" for i in range(count)]
