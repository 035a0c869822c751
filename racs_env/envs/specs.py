"""An env's options as plain data, so that its spec can be stored as JSON."""

import os
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec

from racs_env.demand.uncertainty import Uncertainty
from racs_env.problem.instance import Instance
from racs_env.recovery.efforts import SearchRecovery
from racs_env.support import checks


def jsonable(spec: EnvSpec) -> EnvSpec:
    """With the same options as JSON's types, where they have such a form. A user's own function has none."""
    return replace(spec, kwargs={name: _plain(option) for name, option in spec.kwargs.items()})


def _plain(option: Any) -> Any:
    if isinstance(option, os.PathLike):
        return os.fspath(option)
    if isinstance(option, Instance):
        return option.to_dict()
    if type(option) is Uncertainty:
        return asdict(option)
    if type(option) is SearchRecovery and not option.keep_flights:
        return _plain(option.effort)
    return option.item() if isinstance(option, np.generic) else option


def instance_from_json(instance: Any) -> Any:
    return Instance.from_dict(instance) if isinstance(instance, Mapping) else instance


def demand_from_json(demand: Any) -> Any:
    if not isinstance(demand, Mapping):
        return demand
    return Uncertainty(**checks.keys(demand, [], list(asdict(Uncertainty()))))
