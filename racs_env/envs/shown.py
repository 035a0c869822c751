"""Which of a file's scenarios an env shows, so that a model is never tested on them.

An env notes them on its observation space. A model keeps that space, and Stable-Baselines3 saves it in the model's zip.
"""

import numpy as np
from gymnasium import spaces

from racs_env.demand.forecasts import Demand, ListedDemand
from racs_env.demand.uncertainty import ModelledDemand
from racs_env.problem.instance import Instance
from racs_env.problem.scenario import AMOUNTS
from racs_env.support.fingerprints import fingerprint

_NOTE = "racs_scenarios_shown"


def outcomes(instance: Instance) -> dict[int, str]:
    """By position: a digest of each scenario that can happen. Names, odds and the items' order do not count."""
    order = np.argsort([item.id for item in instance.items])
    digests = {}
    for position in instance.possible:
        scenario = instance.scenarios[position]
        amounts = np.array([getattr(scenario, name) for name in AMOUNTS]) * (scenario.weight_kg > 0)
        disruptions = scenario.closures, scenario.stays, scenario.cancellations, scenario.partner_factors
        digests[position] = fingerprint(amounts[:, order], scenario.mandatory, scenario.late_crew_factor, disruptions)
    return digests


def note_shown(space: spaces.Dict, demand: Demand) -> None:
    """Demand that is drawn around a file's scenarios shows them too."""
    booked = demand.booked if isinstance(demand, ModelledDemand) else demand
    if isinstance(booked, ListedDemand):
        setattr(space, _NOTE, frozenset(outcomes(booked.instance).values()))


def shown_in(space: object) -> frozenset[str]:
    """Their digests. A space that a wrapper has replaced has none."""
    return getattr(space, _NOTE, frozenset())
