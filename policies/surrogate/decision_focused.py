"""`decision-focused`: a linear model sets the scenario and the prices that `schedule_for` sees.

It is trained on the recovered profit of the schedules that follow, as in Dalle, Baty, Bouvier and Parmentier, "Learning
with Combinatorial Optimization Layers" (2022). With x the features, s the `spread` and g the `pooling`, each of its
heads is

    h = Σ (w + w′ × s + w″ × g) × x

| head | of each | effect |
|---|---|---|
| `weight` | scenario | It counts in the mean by its probability × exp h. |
| `size` | item | Its weight, volume and income are multiplied by exp h. |
| `rate` | item | Its income is multiplied by exp h. |
| `price` | flight | It costs h times its crew's cost more. |

An item that may be mandatory also pays its probability of that × exp(`mandatory`) × a typical late crew.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from policies.surrogate.cues import OF_FLIGHT, OF_ITEM, OF_SCENARIO, Cues, cues_of
from policies.surrogate.stand_in import Surrogate, SurrogatePolicy, scaled_mean
from racs_env import InputError, Instance
from racs_env.problem.spacetime import Floats
from racs_env.support import checks, files
from racs_env.support.errors import located

FORMAT = "racs-focus/1"
SHIPPED = Path(__file__).with_name("decision_focused.json")
HEADS = {"weight": OF_SCENARIO, "size": OF_ITEM, "rate": OF_ITEM, "price": OF_FLIGHT}
BY_SPREAD = " × spread"
BY_POOLING = " × pooling"
TERMS = tuple(f"{head}: {cue}" for head in HEADS for cue in HEADS[head])
SMALL_FLEET_NAMES = (*(term + gate for term in TERMS for gate in ("", BY_SPREAD)), "mandatory")
POOLING_NAMES = tuple(term + BY_POOLING for term in TERMS)
NAMES = (*SMALL_FLEET_NAMES, *POOLING_NAMES)
LARGEST = 10  # of a weight, or of a head in an exponent


class DecisionFocused(SurrogatePolicy):
    """The policy `decision-focused`. It needs NumPy alone, and plays an instance of any size, with any rules.

    Args:
        weights: A file that `experiments/train_decision_focused.py` wrote, or a mapping like its `weights`, in which
            those that are left out are 0. By default, the file that ships.

    Raises:
        InputError: If they are malformed.
    """

    __name__ = "decision-focused"

    def __init__(self, weights: files.PathLike | Mapping[str, float] | None = None) -> None:
        self.weights = _checked(weights) if isinstance(weights, Mapping) else _read(weights or SHIPPED)

    def surrogate(self, instance: Instance, cues: Cues | None = None) -> Surrogate:
        """The scenario and the prices that it hands to `schedule_for`. Training reuses an instance's `cues`."""
        cues = cues or cues_of(instance)
        gates = {"": 1.0, BY_SPREAD: cues.spread, BY_POOLING: cues.pooling}

        def head(name: str, features: Mapping[str, Floats]) -> Floats:
            total = np.zeros_like(next(iter(features.values())))
            for cue, values in features.items():
                total += sum(self.weights[f"{name}: {cue}{gate}"] * gates[gate] for gate in gates) * values
            return total.clip(-LARGEST, LARGEST)

        weights = np.exp(head("weight", cues.by_scenario)) * instance.probabilities
        mean = scaled_mean(instance, weights, np.exp(head("size", cues.by_item)), np.exp(head("rate", cues.by_item)))
        grid = instance.network.spacetime
        bonus_usd = np.exp(self.weights["mandatory"]) * (np.median(grid.late_crew_usd) if grid.arcs else 0)
        scenario = replace(mean, income_usd=mean.income_usd + bonus_usd * cues.mandatory)
        return Surrogate(scenario, head("price", cues.by_flight) * grid.crew_usd)

    def save(self, path: files.PathLike) -> None:
        """Write the weights, as JSON."""
        files.write_json(path, {"format": FORMAT, "weights": self.weights})


def _read(path: files.PathLike) -> dict[str, float]:
    with located(path):
        data = checks.keys(files.read_json(path), ["format", "weights"])
        checks.known(data["format"], [FORMAT], "format")
        return _checked(data["weights"])


def _checked(weights: Mapping[str, float]) -> dict[str, float]:
    checks.keys(weights, [], NAMES)
    for name, weight in weights.items():
        if abs(checks.number(weight, name, signed=True)) > LARGEST:
            raise InputError(f"{name} must be from −{LARGEST} to {LARGEST}, not {weight:g}")
    return {name: float(weights.get(name, 0)) for name in NAMES}
