"""Making the files of instances. Each output is checked before any work is done."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from evaluation.planning.outputs import existing
from evaluation.planning.sampling import Sampling
from racs_env import (
    Account,
    Family,
    ImportOptions,
    InputError,
    Instance,
    Network,
    Uncertainty,
    import_table,
)
from racs_env.demand.series import Series
from racs_env.demand.sources import resolve
from racs_env.io.account import counted
from racs_env.io.network_rules import check_rules_can_be_met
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
    loaded = Network.load(network)
    with located(network):
        check_rules_can_be_met(loaded)
    model = sampling.demand
    hazards = model if isinstance(model, Uncertainty) and model.only_disrupts else None
    if options.lanes and (model is None or hazards):  # the history's own periods are the scenarios
        outsample = target.outsample if target.outsample_path else None
        instance, account, held_out = import_table(
            table, loaded, options, scenarios=sampling.scenarios, outsample=outsample, seed=sampling.seed
        )
        if hazards:
            rng = np.random.default_rng(sampling.seed)
            instance = hazards.each_disrupted(instance, rng)
            held_out = held_out and hazards.each_disrupted(held_out, rng)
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
    if network.repeats:
        account.totals.append(f"the network repeats every {network.horizon_h:g} h")
    if rules:
        account.totals.append(f"the network has {rules}")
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
