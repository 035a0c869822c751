"""From flags that several commands share to the things that they name."""

from argparse import Namespace
from typing import Any

from evaluation.trials import demand_model, open_source
from racs_env import DemandModel, InputError, Instance, Schedule, Uncertainty, first_stage_cost, load_instance
from racs_env.errors import located


def given(arguments: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None}


def demand(arguments: Namespace) -> str | DemandModel | None:
    spreads = given(arguments, "weight_sd", "lane_sd", "no_show")
    if spreads and arguments.demand:
        raise InputError("give either --demand, or --weight-sd, --lane-sd and --no-show")
    return Uncertainty(**spreads) if spreads else demand_model(arguments.demand)


def instance(arguments: Namespace) -> Instance:
    return load_instance(open_source(arguments.instance, demand(arguments), arguments.scenarios), arguments.seed or 0)


def schedule(path: str, instance: Instance) -> Schedule:
    """A flyable one."""
    loaded = Schedule.load(path)
    with located(path):
        first_stage_cost(instance.network, loaded)
    return loaded
