"""Making the files of networks and instances. Each output is checked before any work is done."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import solvers
from evaluation.planning.outputs import existing
from evaluation.planning.sampling import Sampling
from racs_env import (
    Account,
    Family,
    ImportOptions,
    InputError,
    Instance,
    Network,
    add_rules,
    build_network,
    import_table,
    starting_network,
)
from racs_env.demand.series import Series
from racs_env.demand.sources import resolve
from racs_env.io.account import counted
from racs_env.io.cells.times import Clock
from racs_env.io.formats.schedule_table import LockHeader, is_sheet, timetable_of
from racs_env.io.import_options import Conventions
from racs_env.io.network_options import BY_COLUMN
from racs_env.io.network_rules import check_rules_can_be_met
from racs_env.support import checks, files, replacing
from racs_env.support.errors import located, some

RULE_ENTRIES = ("partners", "curfews", "maintenance", "transfer_fees")


class InstanceFiles(NamedTuple):
    """Where an instance goes, and where a second one with so many out-of-sample scenarios goes, if anywhere."""

    path: str
    outsample_path: str | None
    outsample: int

    @property
    def paths(self) -> list[str]:
        return [self.path, self.outsample_path] if self.outsample_path else [self.path]

    def check(self, inputs: Iterable[str | None]) -> None:
        replacing.check_apart(self.paths, existing(inputs))
        for path in self.paths:
            files.check_json_name(path)
            replacing.check_replaceable(path, replacing.is_instance, "an instance")

    def write(self, instance: Instance, held_out: Instance | None = None) -> dict[str, Instance]:
        written = {self.path: instance}
        if self.outsample_path:
            if held_out is None:
                remedy = "give --weight-sd, --lane-sd, --no-show or --demand"
                raise InputError(f"out-of-sample scenarios need uncertainty: {remedy}")
            written[self.outsample_path] = held_out
        for path, each in written.items():
            each.save(path)
        return written

    def write_draw(self, source: Instance | Series, seed: int) -> dict[str, Instance]:
        if isinstance(source, Instance):
            return self.write(source)
        draw = source.draw(seed)
        if not self.outsample_path:
            return self.write(draw.instance)
        return self.write(draw.instance, replace(draw.instance, scenarios=draw.outsample(self.outsample)))


def write_generated(name: str, sampling: Sampling, target: InstanceFiles) -> dict[str, Instance]:
    """Returns the instances by their paths."""
    target.check([])
    family = Family(name, sampling.demand or "calibrated", sampling.grid or "standard")
    return target.write_draw(resolve(family, scenarios=sampling.scenarios), sampling.seed)


def write_imported(
    table: str,
    network: str,
    options: ImportOptions,
    sampling: Sampling,
    target: InstanceFiles,
    options_path: str | None = None,
) -> tuple[dict[str, Instance], Account]:
    """Returns the instances by their paths, and how the table was read. The options are saved at `options_path`."""
    target.check([table, network])
    if options_path:
        with located(options_path):
            checks.known(files.ending(options_path), ["toml"], "ending")
        replacing.check_apart([options_path], [table, network, *target.paths])
        replacing.check_replaceable(options_path, _is_saved_options, "a file of options")
    loaded = Network.load(network)
    with located(network):
        check_rules_can_be_met(loaded)
    if options.lanes and sampling.demand is None:  # the history's own periods are the scenarios
        outsample = target.outsample if target.outsample_path else None
        instance, account, held_out = import_table(
            table, loaded, options, scenarios=sampling.scenarios, outsample=outsample, seed=sampling.seed
        )
        written = target.write(instance, held_out)
    else:
        instance, account, _ = import_table(table, loaded, options, seed=sampling.seed)
        written = target.write_draw(sampling.open(instance), sampling.seed)
        if sampling.demand is not None:
            account.assumed.append("the scenarios that were written are drawn at random around these totals")
    _tell_rules(written[target.path], account)
    if options_path:
        options.save(options_path)
    return written, account


def _tell_rules(instance: Instance, account: Account) -> None:
    network = instance.network
    rules = _counts(
        {
            "partner flight": len(network.partner_flights),
            "transfer fee": sum(airport.transfer_usd_kg > 0 for airport in network.airports),
            "closure": len(network.closures),
            "stay": len(network.stays),
            "locked flight": len(network.locked_flights),
        }
    )
    if rules or network.repeats:
        facts = ["repeats"] if network.repeats else []
        account.totals.append(f"the network {' and '.join([*facts, f'has {rules}'] if rules else facts)}")
    scenarios = instance.scenarios
    disruptions = _counts(
        {
            "grounding": sum(len(scenario.stays) for scenario in scenarios),
            "closure": sum(len(scenario.closures) for scenario in scenarios),
            "shrunk partner flight": sum(len(scenario.partner_factors) for scenario in scenarios),
        }
    )
    if disruptions:
        account.totals.append(f"disruptions in {counted(len(scenarios), 'scenario')} together: {disruptions}")


def _counts(by_noun: Mapping[str, int]) -> str:
    return ", ".join(counted(count, noun) for noun, count in by_noun.items() if count)


def _is_saved_options(path: Path) -> bool:
    """A typed file differs, by its comments if by nothing else."""
    try:
        return files.encoded(ImportOptions.load(path).as_toml()) == files.read_bytes(path)
    except InputError:
        return False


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
