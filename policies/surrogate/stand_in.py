"""A deterministic problem that stands in for the two-stage one, and the policy that solves it."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from racs_env import Instance, Scenario, Schedule
from racs_env.problem.spacetime import Floats
from racs_env.recovery.annealer import fast_iterations, is_large
from racs_env.recovery.first_stage import schedule_in_time
from racs_env.support import checks
from racs_env.support.budget import Budget
from solvers.search.candidates import LEAST_STAKE

# In units of `fast`. Each policy has the same, so that they differ only in what they plan for.
EFFORT = 32
LARGE_EFFORT = 10


class Surrogate(NamedTuple):
    """The arguments of `schedule_for`."""

    scenario: Scenario
    prices: Floats


class SurrogatePolicy(ABC):
    @abstractmethod
    def surrogate(self, instance: Instance) -> Surrogate:
        """The scenario and the prices that the policy hands to `schedule_for`."""

    def __call__(self, instance: Instance) -> Schedule:
        return self.schedule_in_time(instance, Budget())

    def schedule_in_time(self, instance: Instance, budget: Budget) -> Schedule:
        """If the time runs out, it is the best so far."""
        network = checks.typed(Instance, instance, "instance").network
        iterations = (LARGE_EFFORT if is_large(network) else EFFORT) * fast_iterations(network)
        return schedule_in_time(instance, *self.surrogate(instance), iterations, 0, budget)


def late_crew_factors(instance: Instance) -> Floats:
    return np.maximum([scenario.late_crew_factor for scenario in instance.scenarios], LEAST_STAKE)


def scaled_mean(instance: Instance, weights: Floats, size: Floats | float, rate: Floats | float) -> Scenario:
    """The weighted mean scenario, with each item so many times the `size`, and paying so many times its `rate` a kg.

    No item grows beyond the largest hold, and none that must be carried grows at all.
    """
    mean = instance.mean_scenario(weights)
    grid = instance.network.spacetime
    of_hold = np.maximum(mean.weight_kg / grid.weight_kg.max(), mean.volume_m3 / grid.volume_m3.max())
    size = np.minimum(size, np.where(instance.must_carry(mean), 1, 1 / np.clip(of_hold, 1e-9, 1)))
    return replace(
        mean,
        weight_kg=size * mean.weight_kg,
        volume_m3=size * mean.volume_m3,
        income_usd=size * rate * mean.income_usd,
    )
