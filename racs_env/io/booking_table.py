"""A table of bookings, with a row for each item and scenario, as an instance."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from racs_env.io.account import Account, Imported, counted, located_table
from racs_env.io.booking_rows import COLUMNS, MIDNIGHT_RULE, BookingRows
from racs_env.io.import_options import ImportOptions
from racs_env.problem import doubts
from racs_env.problem.bookings import Item
from racs_env.problem.capacity import largest_holds
from racs_env.problem.instance import Instance
from racs_env.problem.network import Network
from racs_env.problem.scenario import AMOUNTS, Scenario
from racs_env.support import limits
from racs_env.support.errors import InputError, some, warn
from racs_env.support.files import PathLike
from racs_env.support.spelling import fold

__all__ = ["COLUMNS", "DECIMALS_H", "import_bookings", "read_bookings"]

DECIMALS_H = 4  # a third of a second


def import_bookings(bookings: Any, network: Network | PathLike, **conventions: Any) -> Instance:
    """Read a table with a row for each item and scenario. `import_table` also gives an account of how it was read.

    What is usable but doubtful gets an `InputWarning`.

    Args:
        bookings: A CSV file, an xlsx file or a pandas frame.
        network: A `Network`, or its file.
        **conventions: What the table leaves open: any attributes of `ImportOptions`, such as `start`, the date and
            time of hour 0; `columns`, its own headers; or `density_kg_m3`.

    Returns:
        The instance, with items and scenarios in their order of first appearance.

    Raises:
        InputError: Naming each kind of problem, with its rows, its column and its cause.
    """
    options = ImportOptions().overridden(conventions)
    return read_bookings(bookings, network if isinstance(network, Network) else Network.load(network), options).instance


def read_bookings(
    bookings: Any, network: Network, options: ImportOptions, late_crew_factor: float = 1, *, needs_ids: bool = False
) -> Imported:
    """The factor is that of the scenarios for which the table gives none."""
    if options.lanes:
        raise InputError("bookings are needed here, and the options are for lane volumes")
    with located_table(bookings, "bookings"):
        rows = BookingRows(bookings, network, options)
        if needs_ids and "item" not in rows.sheet:
            raise InputError("missing column 'item', by which cargo is known again; name it with --column item=HEADER")
        account, items = rows.sheet.account, _items(rows)
        instance = Instance(network, _clipped(items, network, account), _scenarios(rows, items, late_crew_factor))
        if options.split_kg:
            instance = _split(instance, options.split_kg, account)
        if doubt := doubts.other_units(instance):
            warn(doubt)
        if doubt := doubts.oversized(instance):
            warn(f"{doubt}, as --split-kg KG does")
        _tell_totals(instance, account)
        return Imported(instance, account)


def _items(rows: BookingRows) -> list[Item]:
    first: dict[str, int] = {}
    for i in rows.kept:
        first.setdefault(rows.ids[i], i)
    if instant := [i for i in first.values() if rows.due_h[i] == rows.ready_h[i]]:
        named = f"{rows.sheet.places(instant)} ({some([rows.ids[i] for i in instant])})"
        rule = f". {MIDNIGHT_RULE}" * bool(rows.start)
        warn(f"{named}: due at the very time of being ready, and so never carried{rule}")
    return list(map(rows.item, first.values()))


def _clipped(items: Sequence[Item], network: Network, account: Account) -> list[Item]:
    def within(hour: float) -> float:
        """Rounded for people to read, unless that would move it across a step of the grid."""
        hour = min(max(hour, 0), network.horizon_h)
        rounded = round(hour, DECIMALS_H)
        same = all(tick(rounded) == tick(hour) for tick in (network.tick_after, network.tick_before))
        return rounded if same else hour

    if outside := [item for item in items if item.ready_h < 0 or item.due_h > network.horizon_h]:
        lost = sum(item.due_h <= 0 or item.ready_h >= network.horizon_h for item in outside)
        warn(
            f"{len(outside):,} of {len(items):,} items, such as {outside[0].id!r}, have times outside the horizon of "
            f"{network.horizon_h:g} h, which were clipped to it"
            + f"; {lost:,} lie wholly outside it, so check --start and horizon_h"
            * bool(lost)
        )
        account.converted.append(f"the windows of {counted(len(outside), 'item')}, cut to the horizon")
    hours = {hour: within(hour) for hour in {hour for item in items for hour in (item.ready_h, item.due_h)}}
    return [Item(*item[:3], hours[item.ready_h], hours[item.due_h]) for item in items]


def _scenarios(rows: BookingRows, items: Sequence[Item], usual_factor: float) -> list[Scenario]:
    """One stays even if all its rows were left out, since its probability still counts."""
    position = {item.id: i for i, item in enumerate(items)}
    names = [name for name in dict.fromkeys(rows.scenarios) if name or "scenario" not in rows.sheet]
    members: dict[str, list[int]] = {name: [] for name in names}
    for i in rows.kept:
        members[rows.scenarios[i]].append(i)
    if len({fold(name or "") for name in names}) < len(names):
        warn("some scenarios' names differ only in letter case or accents, and count as different scenarios")
    if len(names) > 1 and not rows.probability:
        rows.sheet.account.assumed.append(f"the {len(names):,} scenarios are equally likely")
    amounts, scenarios = np.array([getattr(rows, name) for name in AMOUNTS], dtype=float), []
    for name, own in members.items():
        if rows.probability and name not in rows.probability:
            place = rows.sheet.place(rows.scenarios.index(name))
            raise InputError(f"{place}: scenario {name!r} has no probability, but others do")
        table = np.zeros((len(AMOUNTS), len(position)))
        table[:, [position[rows.ids[i]] for i in own]] = amounts[:, own]
        weight, volume, income = table
        must = [rows.ids[i] for i in own if rows.mandatory[i]]
        share, factor = rows.probability.get(name, 1 / len(names)), rows.late_crew_factor.get(name, usual_factor)
        scenarios.append(Scenario(share, weight, volume, income, must, factor, name))
    return scenarios


def _split(instance: Instance, most_kg: float, account: Account) -> Instance:
    """Into equal parts, as many in every scenario: enough for each to weigh at most so much, and to fit some hold."""
    weight, volume = (np.max([getattr(s, name) for s in instance.scenarios], axis=0) for name in AMOUNTS[:2])
    holds = largest_holds(instance.network)
    loads = np.min([np.maximum(weight / kg, volume / m3) for _, kg, m3 in holds] or [0 * weight], axis=0)
    needed = np.maximum(np.ceil(np.maximum(weight / most_kg, loads) * (weight > 0) - 1e-12), 1)
    limits.check_demand(int(needed.sum()), len(instance.scenarios))
    counts = needed.astype(int)
    parts = {
        item.id: [item._replace(id=f"{item.id}/{k + 1}") for k in range(count)] if count > 1 else [item]
        for item, count in zip(instance.items, counts.tolist(), strict=True)
    }

    def divided(scenario: Scenario) -> Scenario:
        amounts: dict[str, Any] = {name: np.repeat(getattr(scenario, name) / counts, counts) for name in AMOUNTS}
        return replace(scenario, mandatory=[part.id for item in scenario.mandatory for part in parts[item]], **amounts)

    if (large := counts[counts > 1]).size:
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
