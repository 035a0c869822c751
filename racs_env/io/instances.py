"""Instances from tables: of bookings here, and of lane volumes through `lane_demand`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from racs_env.io.account import Account, Imported, counted, located_table
from racs_env.io.cells.units import MONEY, VOLUME, WEIGHT
from racs_env.io.formats.booking_table import BookingRows
from racs_env.io.import_options import ImportOptions
from racs_env.io.lane_demand import read_lanes
from racs_env.problem import doubts
from racs_env.problem.bookings import Item
from racs_env.problem.capacity import largest_holds
from racs_env.problem.instance import Instance
from racs_env.problem.network import Network
from racs_env.problem.scenario import AMOUNTS, Scenario
from racs_env.support import checks, limits
from racs_env.support.errors import InputError, some, warn
from racs_env.support.files import PathLike

DECIMALS_H = 4  # a third of a second
MOST_TONNES = 150  # that a shipment could weigh


def import_table(
    table: Any,
    network: Network | PathLike,
    options: ImportOptions | PathLike | None = None,
    *,
    scenarios: int | None = None,
    outsample: int | None = None,
    seed: int = 0,
    **changes: Any,
) -> Imported:
    """Read bookings, or with `lanes=True` tonnes by lane, as `racs import` does.

    Args:
        table: A CSV file, an xlsx file or a pandas frame.
        network: A `Network`, or its file.
        options: `ImportOptions`, or their TOML file.
        scenarios: How many to make of a history of lanes; by default one for each period, up to 30.
        outsample: How many other periods of that history to hold out, at most; by default none.
        seed: Of the choice of periods.
        **changes: Any attributes of `ImportOptions`, which override `options`.

    Returns:
        The instance, and an account of what was read, converted, assumed and skipped.

    Raises:
        InputError: Naming each kind of problem, with its rows, its column and its cause.
    """
    if not isinstance(options, ImportOptions):
        options = ImportOptions() if options is None else ImportOptions.load(options)
    options = options.overridden(changes)
    network = _loaded(network)
    scenarios = None if scenarios is None else checks.whole(scenarios, "scenarios", least=1)
    outsample = None if outsample is None else checks.whole(outsample, "outsample", least=1)
    if options.lanes:
        return read_lanes(table, network, options, scenarios, outsample, checks.whole(seed, "seed"))
    if scenarios or outsample:
        raise InputError("scenarios and outsample apply to lane volumes; `Uncertain` draws scenarios around bookings")
    return read_bookings(table, network, options)


def import_bookings(bookings: Any, network: Network | PathLike, **conventions: Any) -> Instance:
    """Read a table with a row for each item and scenario. `import_table` also gives an account of how it was read.

    Args:
        bookings: A CSV file, an xlsx file or a pandas frame.
        network: A `Network`, or its file.
        **conventions: What the table leaves open: any attributes of `ImportOptions`, such as `start`, the date and
            time of hour 0; `columns`, its own headers; or `density_kg_m3`.

    Returns:
        The instance, with items and scenarios in their order of first appearance. Its network keeps the start.

    Raises:
        InputError: Naming each kind of problem, with its rows, its column and its cause.
    """
    options = ImportOptions().overridden(conventions)
    return read_bookings(bookings, _loaded(network), options).instance


def _loaded(network: Network | PathLike) -> Network:
    return network if isinstance(network, Network) else Network.load(network)


def read_bookings(
    bookings: Any, network: Network, options: ImportOptions, late_crew_factor: float = 1, *, needs_ids: bool = False
) -> Imported:
    """The factor is that of the scenarios for which the table gives none."""
    if options.lanes:
        raise InputError("bookings are needed here, and the options are for lane volumes")
    with located_table(bookings, "bookings"):
        rows = BookingRows(bookings, network, options)
        if needs_ids and "item" not in rows.table:
            raise InputError("missing column 'item', by which cargo is known again; name it with --column item=HEADER")
        account = rows.table.account
        items = _clipped(_items(rows), network, account)
        instance = Instance(network.dated(rows.start), items, _scenarios(rows, items, late_crew_factor))
        _check_units(rows, instance)
        if options.split_kg:
            instance = _split(instance, options.split_kg, account)
        doubt = doubts.oversized(instance)
        if doubt:
            warn(f"{doubt}, as --split-kg KG does")
        _tell_totals(instance, account)
        return Imported(instance, account)


def _items(rows: BookingRows) -> list[Item]:
    first: dict[str, int] = {}
    for i in rows.kept:
        first.setdefault(rows.ids[i], i)
    instant = [name for name, i in first.items() if rows.due_h[i] == rows.ready_h[i]]
    if instant:
        warn(f"items that are due at the very time of being ready are never carried: {some(instant)}")
    return list(map(rows.item, first.values()))


def _check_units(rows: BookingRows, instance: Instance) -> None:
    """A unit that the table leaves open is RACS's own, unless the cargo is then like no real cargo."""
    table = rows.table
    quantities = {"weight": WEIGHT, "volume": VOLUME, "density": WEIGHT, "income": MONEY, "rate": WEIGHT}
    unstated = [name for name, quantity in quantities.items() if None in table.units(name, quantity)]
    doubt = doubts.other_units(instance)
    heaviest = max(rows.weight_kg[i] for i in rows.kept)
    if "weight" in unstated and not ("volume" in table or "income" in table) and heaviest < MOST_TONNES:
        doubt = f"no item weighs over {heaviest:g}; are the weights in tonnes?"
    if doubt and unstated:
        flags = " ".join(table.conversions[name].flag for name in unstated)
        raise InputError(f"{doubt} State the units that the table leaves open, as in {flags}")
    if doubt:
        warn(f"{doubt} It was read in the units that are stated")


def _clipped(items: Sequence[Item], network: Network, account: Account) -> list[Item]:
    def within(hour: float) -> float:
        """Rounded for people to read, unless that would move it across a step of the grid."""
        rounded = round(hour, DECIMALS_H)
        same = all(tick(rounded) == tick(hour) for tick in (network.tick_after, network.tick_before))
        return rounded if same else hour

    def last_h(ready_h: float) -> float:
        return network.horizon_h + (ready_h if network.repeats else 0)

    cut = [item.id for item in items if item.ready_h < 0 or item.due_h > last_h(item.ready_h)]
    if cut:
        limit = "one round" if network.repeats else "the horizon"
        account.converted.append(f"the windows of {counted(len(cut), 'item')}, cut to {limit}: {some(cut)}")
    hours = {hour: within(max(hour, 0)) for hour in {hour for item in items for hour in (item.ready_h, item.due_h)}}
    windows = ((hours[item.ready_h], hours[item.due_h]) for item in items)
    return [Item(*item[:3], ready, min(due, last_h(ready))) for item, (ready, due) in zip(items, windows, strict=True)]


def _scenarios(rows: BookingRows, items: Sequence[Item], usual_factor: float) -> list[Scenario]:
    """One stays even if all its rows were left out, since its probability still counts."""
    position = {item.id: i for i, item in enumerate(items)}
    names = [name for name in dict.fromkeys(rows.scenarios) if name or "scenario" not in rows.table]
    names = [name for name in names if rows.probability.get(name) != 0]
    members: dict[str, list[int]] = {name: [] for name in names}
    for i in rows.kept:
        members[rows.scenarios[i]].append(i)
    if len(names) > 1 and not rows.probability:
        rows.table.account.assumed.append(f"the {len(names):,} scenarios are equally likely")
    amounts = np.array([getattr(rows, name) for name in AMOUNTS], dtype=float)
    scenarios = []
    for name, own in members.items():
        if rows.probability and name not in rows.probability:
            place = rows.table.place(rows.scenarios.index(name))
            raise InputError(f"{place}: scenario {name!r} has no probability, but others do")
        table = np.zeros((len(AMOUNTS), len(position)))
        table[:, [position[rows.ids[i]] for i in own]] = amounts[:, own]
        weight, volume, income = table
        must = [rows.ids[i] for i in own if rows.mandatory[i]]
        share = rows.probability.get(name, 1 / len(names))
        factor = rows.late_crew_factor.get(name, usual_factor)
        scenarios.append(Scenario(share, weight, volume, income, must, factor, name))
    return scenarios


def _split(instance: Instance, most_kg: float, account: Account) -> Instance:
    """Into equal parts, as many in every scenario: enough for each to weigh at most so much, and to fit some hold."""
    weight, volume = (np.max([getattr(s, name) for s in instance.scenarios], axis=0) for name in AMOUNTS[:2])
    holds = largest_holds(instance.network)
    loads = np.min([np.maximum(weight / kg, volume / m3) for _, kg, m3 in holds] or [0 * weight], axis=0)
    needed = np.ceil(np.maximum(weight / most_kg, loads) - 1e-12)
    needed = np.where(weight > 0, np.maximum(needed, 1), 1)
    limits.check_demand(int(needed.sum()), len(instance.scenarios))
    counts = needed.astype(int)
    parts = {
        item.id: [item._replace(id=f"{item.id}/{k + 1}") for k in range(count)] if count > 1 else [item]
        for item, count in zip(instance.items, counts.tolist(), strict=True)
    }

    def divided(scenario: Scenario) -> Scenario:
        amounts: dict[str, Any] = {name: np.repeat(getattr(scenario, name) / counts, counts) for name in AMOUNTS}
        return replace(scenario, mandatory=[part.id for item in scenario.mandatory for part in parts[item]], **amounts)

    large = counts[counts > 1]
    if large.size:
        account.converted.append(f"{counted(large.size, 'item')} to {large.sum():,} parts of at most {most_kg:,g} kg")
    items = [part for own in parts.values() for part in own]
    return Instance(instance.network, items, list(map(divided, instance.scenarios)))


def _tell_totals(instance: Instance, account: Account) -> None:
    def sums(weight: float, volume: float, income: float) -> str:
        return f"{weight:,.0f} kg, {volume:,.1f} m³ and {income:,.0f} USD"

    scenarios = instance.scenarios
    whole = sums(*(sum(getattr(scenario, name).sum() for scenario in scenarios) for name in AMOUNTS))
    account.totals.append(f"{counted(len(instance.items), 'item')}, {whole}")
    if len(scenarios) > 1:
        expected = sums(*(instance.expectation(scenario.total(name) for scenario in scenarios) for name in AMOUNTS))
        account.totals[-1] += f" in {len(scenarios):,} scenarios together"
        account.totals.append(f"{expected} are expected")
