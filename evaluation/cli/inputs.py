"""From flags that several commands share to the things that they name."""

import os
from argparse import Namespace
from dataclasses import asdict
from datetime import datetime
from typing import Any

from evaluation.comparison.rollouts import Rolling
from evaluation.comparison.trials import demand_model
from racs_env import DemandModel, InputError, Instance, RollingRecovery, Uncertainty, load_instance
from racs_env.demand import is_name
from racs_env.demand.series import Series
from racs_env.demand.sources import resolve
from racs_env.io.cells.times import moment
from racs_env.io.import_options import Conventions
from racs_env.rolling.belief import ForecastSource
from racs_env.support import checks

SPREADS = "weight_sd", "lane_sd", "no_show"


def given(arguments: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None}


def demand(arguments: Namespace) -> str | DemandModel | None:
    spreads = given(arguments, *SPREADS)
    if spreads and arguments.demand:
        raise InputError("give either --demand, or --weight-sd, --lane-sd and --no-show")
    return Uncertainty(**spreads) if spreads else demand_model(arguments.demand)


def instance(arguments: Namespace) -> Instance:
    source = resolve(arguments.instance, demand(arguments), arguments.grid, arguments.scenarios)
    return load_instance(source, arguments.seed or 0)


def rolling_recovery(arguments: Namespace) -> RollingRecovery | None:
    if arguments.rolling is None:
        stray = given(arguments, "period", "notice", "forecast")
        if stray:
            raise InputError(f"--{next(iter(stray))} applies to day-by-day recovery only: add --rolling CONTROLLER")
        return None
    rolling = Rolling.of([arguments.rolling], arguments.period, arguments.notice, ".")
    (controller,) = rolling.controllers
    effort = arguments.recovery
    if effort is not None:
        if controller.built_in and controller.policy != "keep":
            controller.keywords.setdefault("effort", effort)
        else:
            raise InputError(f"the controller {controller.name} has no effort for --recovery to set; leave that out")
    return RollingRecovery(controller.ready(), _forecast(arguments), seed=arguments.seed, **asdict(rolling.periods))


def _forecast(arguments: Namespace) -> ForecastSource | None:
    """A name stands for the same seed and demand as the instance."""
    if is_name(arguments.forecast):
        return load_instance(arguments.forecast, arguments.seed, demand(arguments), arguments.grid)
    if arguments.forecast is None and (is_name(arguments.instance) or demand(arguments)):
        source = resolve(arguments.instance, demand(arguments), arguments.grid, arguments.scenarios)
        return source.draw(arguments.seed).demand if isinstance(source, Series) else None
    return arguments.forecast


def conventions(arguments: Namespace) -> dict[str, Any]:
    return given(arguments, *checks.parameters(Conventions)[1])


def start(arguments: Namespace) -> datetime | None:
    return None if arguments.start is None else moment(arguments.start, vars(arguments).get("dates"))


def files_read(arguments: Namespace, *names: str) -> list[str]:
    """Those of these arguments that are files, and not names of instances."""
    return [path for path in given(arguments, *names).values() if os.path.isfile(path)]  # noqa: PTH113
