"""Making the file of a network from a planner's tables. The output is checked before any work is done."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import solvers
from evaluation.planning.outputs import existing
from racs_env import (
    Account,
    InputError,
    Network,
    add_rules,
    build_network,
    starting_network,
)
from racs_env.io.account import counted
from racs_env.io.cells.times import Clock
from racs_env.io.formats.schedule_table import LockHeader, is_sheet, timetable_of
from racs_env.io.import_options import Conventions
from racs_env.io.network_options import BY_COLUMN
from racs_env.support import checks, replacing
from racs_env.support.errors import located, some

RULE_ENTRIES = ("partners", "curfews", "maintenance", "transfer_fees")


def write_network(
    path: str,
    airports: Sequence[str],
    fleet: Sequence[str],
    legs: str | None,
    options: Mapping[str, Any],
    *,
    has_ranges: bool = True,
    locked: str | None = None,
) -> tuple[Network, Account]:
    """Each of `fleet` is a table's file, or aircraft with commas between them. `options` are `build_network`'s.

    Returns the network, and how its tables were read. `locked` is a timetable.
    """
    codes = " ".join(airports).replace(",", " ").split()
    entries = [entry for word in fleet for entry in _fleet_entries(word)]
    own_tables = [table for table in (*entries, legs and Path(legs)) if isinstance(table, Path)]
    options, of_locked = _without_locked(options, is_given=locked is not None)
    for name in RULE_ENTRIES:
        options[name] = [Path(word) if name == "partners" or _is_file(word) else word for word in options.get(name, ())]
    rule_tables = [entry for name in RULE_ENTRIES for entry in options[name] if isinstance(entry, Path)]
    replacing.check_apart([path], [*own_tables, *rule_tables, *existing([locked])])
    replacing.check_replaceable(path, replacing.is_network, "a network")
    account = Account()
    if has_ranges:
        network = build_network(codes, entries, legs, account=account, **options)
    elif own_tables or "turnaround_h" in options:
        raise InputError("--no-range takes no tables and no --turnaround; a fleet table can state any range")
    else:
        options.pop("both_ways", None)
        horizon = {name: options.pop(name) for name in ("days", "step_h", "repeats") if name in options}
        account.assumed.append("its costs and turnarounds: put in your own")
        network = add_rules(starting_network(codes, map(str, entries), **horizon), account=account, **options)
    if locked is not None:
        network = _with_locks(network, locked, of_locked, account)
    network.save(path)
    return network, account


def _without_locked(options: Mapping[str, Any], *, is_given: bool) -> tuple[dict[str, Any], Conventions]:
    """The options that are not for the timetable of locked flights alone, and how that one is read."""
    rest = dict(options)
    own = {name: options[name] for name in checks.parameters(Conventions)[1] if name in options}
    rest["sheets"] = dict(options.get("sheets", {}))
    own["sheet"] = rest["sheets"].pop("locked", own.get("sheet"))
    prefix = LockHeader.prefix
    for option in BY_COLUMN:
        pairs = options.get(option, {})
        own[option] = {name.removeprefix(prefix): value for name, value in pairs.items() if name.startswith(prefix)}
        if is_given:
            rest[option] = {name: value for name, value in pairs.items() if not name.startswith(prefix)}
    return rest, Conventions(**own)


def _with_locks(network: Network, path: str, conventions: Conventions, account: Account) -> Network:
    timetable = timetable_of(path, network, LockHeader(conventions))
    with located(path):
        network = solvers.lock(timetable, network)
    if timetable.account:
        account.include(timetable.account, "locked")
    clock = Clock(network.start_time)
    flights = [f"{each.origin}→{each.destination} {clock.text(each.departure_h)}" for each in network.locked_flights]
    account.totals.append(f"{counted(len(flights), 'locked flight')}, on the grid: {some(flights)}")
    return network


def _is_file(word: str) -> bool:
    return is_sheet(word) or Path(word).is_file()


def _fleet_entries(word: str) -> Sequence[str | Path]:
    return [Path(word)] if _is_file(word) else word.split(",")
