"""Making the files of networks and instances. Each output is checked before any work is done."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from evaluation.planning.outputs import existing
from evaluation.planning.sampling import Sampling
from racs_env import (
    Account,
    Family,
    ImportOptions,
    InputError,
    Instance,
    Network,
    build_network,
    import_table,
    starting_network,
)
from racs_env.demand.series import Series
from racs_env.demand.sources import resolve
from racs_env.io.formats.schedule_table import is_sheet
from racs_env.io.import_options import Conventions
from racs_env.support import checks, files, replacing
from racs_env.support.errors import located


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
    if options.lanes and sampling.demand is None:  # the history's own periods are the scenarios
        outsample = target.outsample if target.outsample_path else None
        instance, account, held_out = import_table(
            table, network, options, scenarios=sampling.scenarios, outsample=outsample, seed=sampling.seed
        )
        written = target.write(instance, held_out)
    else:
        instance, account, _ = import_table(table, network, options, seed=sampling.seed)
        written = target.write_draw(sampling.open(instance), sampling.seed)
        if sampling.demand is not None:
            account.assumed.append("the scenarios that were written are drawn at random around these totals")
    if options_path:
        options.save(options_path)
    return written, account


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
) -> tuple[Network, Account | None]:
    """Each of `fleet` is a table's file, or aircraft with commas between them. `options` are `build_network`'s.

    Returns the network, and how its tables were read. A network without ranges reads none.
    """
    codes = " ".join(airports).replace(",", " ").split()
    entries = [entry for word in fleet for entry in _fleet_entries(word)]
    tables = [table for table in (*entries, legs and Path(legs)) if isinstance(table, Path)]
    replacing.check_apart([path], tables)
    replacing.check_replaceable(path, replacing.is_network, "a network")
    if has_ranges:
        account = Account()
        network = build_network(codes, entries, legs, account=account, **options)
    elif tables or "turnaround_h" in options:
        raise InputError("--no-range takes no tables and no --turnaround; a fleet table can state any range")
    else:
        account = None
        horizon = {name: options[name] for name in ("days", "step_h") if name in options}
        start = Conventions(options.get("start"), options.get("dates")).agreed_start(None)
        network = starting_network(codes, map(str, entries), **horizon).dated(start)
    network.save(path)
    return network, account


def _fleet_entries(word: str) -> Sequence[str | Path]:
    is_file = is_sheet(word) or Path(word).is_file()
    return [Path(word)] if is_file else word.split(",")
