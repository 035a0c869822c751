"""What a policy is given, and the demand that it is then judged on."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from racs_env import Family, InputError, Instance, Scenario


class Trial(NamedTuple):
    instance: Instance
    outsample: Sequence[Scenario]  # their probabilities sum to 1


def trial(source: Instance | Family, seed: int, outsample: int) -> Trial:
    """A family's instance with fresh demand, or an instance with some of its scenarios held out."""
    if isinstance(source, Family):
        draw = source.draw(seed)
        return Trial(draw.instance, draw.outsample(outsample))
    check_splittable(source)
    possible = [scenario for scenario in source.scenarios if scenario.probability > 0]
    order = np.random.default_rng(seed).permutation(len(possible))
    held, kept = np.split(order, [min(outsample, len(possible) // 2)])
    insample, held_out = (_normalised([possible[i] for i in np.sort(part)]) for part in (kept, held))
    return Trial(replace(source, scenarios=insample), held_out)


def check_splittable(instance: Instance) -> None:
    if sum(scenario.probability > 0 for scenario in instance.scenarios) < 2:
        raise InputError("it has one scenario, too few to hold any out as out-of-sample demand")


def _normalised(scenarios: Sequence[Scenario]) -> list[Scenario]:
    total = sum(scenario.probability for scenario in scenarios)
    return [replace(scenario, probability=scenario.probability / total) for scenario in scenarios]
