"""Playing with stored weights."""

import io
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from policies.learned.graph_network import evaluate, shapes
from racs_env import InputError, Instance, Schedule, repair
from racs_env.demand.forecasts import ListedDemand
from racs_env.envs.dispatching import Dispatcher
from racs_env.envs.dispatching.dispatcher import refuse_repeats
from racs_env.support import checks, files
from racs_env.support.archives import check_packing
from racs_env.support.budget import Budget
from racs_env.support.errors import located

FORMAT = "racs-weights/1"
SHIPPED = Path(__file__).with_name("weights.npz")
_LARGEST = np.finfo(np.float32).max

Weights = Mapping[str, NDArray[np.float32]]


class Learned:
    """The trained policy. At each step of `RACSSequential-v1` it takes the action that its network scores highest.

    It needs NumPy alone, and neither searches nor solves. It sees the instance's in-sample scenarios.

    Args:
        weights: A file that `experiments/train_learned.py` wrote. By default, the one that ships.

    Raises:
        InputError: If the file is not such a one.
    """

    __name__ = "learned"

    def __init__(self, weights: str | Path | None = None) -> None:
        self.weights = _shipped() if weights is None else read_weights(weights)

    def act(self, observation: Mapping[str, NDArray[np.float32]]) -> NDArray[np.int64]:
        """The action for one of `RACSSequential-v1`'s observations, or the actions for a vector env's.

        Args:
            observation: As the env gives it.
        """
        if observation["action_mask"].ndim == 1:
            return self.act({name: seen[None] for name, seen in observation.items()})[0]
        return evaluate(self.weights, observation)[0].argmax(axis=1)

    def __call__(self, instance: Instance) -> Schedule:
        return self.schedule_in_time(instance, Budget())

    def schedule_in_time(self, instance: Instance, budget: Budget) -> Schedule:
        """If the time runs out, it has the flights so far, and those that the rules need.

        Args:
            instance: The problem.
            budget: The time.
        """
        network = checks.typed(Instance, instance, "instance").network
        refuse_repeats(network, "the policy `learned`")
        demand = ListedDemand(instance)
        dispatcher = Dispatcher(network, len(instance.items), 1)
        row = np.arange(1)
        dispatcher.begin(row, [instance], demand.forecast, demand.risk)
        over = False
        while not over and not budget.spent:
            _, (over,) = dispatcher.act(row, self.act(dispatcher.observe()))
        return repair(network, network.spacetime.flights_of(dispatcher.arcs(0)))


@cache
def _shipped() -> Weights:
    return read_weights(SHIPPED)


def write_weights(path: str | Path, weights: Weights) -> None:
    arrays: dict[str, Any] = {"format": np.array(FORMAT), **weights}
    content = io.BytesIO()
    np.savez_compressed(content, **arrays)
    files.write_bytes(path, content.getvalue())


def read_weights(path: str | Path) -> Weights:
    with located(path):
        content = files.read_bytes(path)
        check_packing(content)
        try:
            with np.load(io.BytesIO(content), allow_pickle=False) as stored:
                arrays = dict(stored)
        except Exception:  # a damaged archive can raise nearly anything
            raise InputError("it is not an .npz file of plain arrays") from None
        found = str(arrays.pop("format", "missing"))
        if found != FORMAT:
            raise InputError(f"its format is {found}, not {FORMAT}")
        checks.keys(arrays, list(shapes(1)))
        for name, (inputs, outputs) in shapes(arrays["value"].size - 1).items():
            array = arrays[name]
            if array.shape != (inputs + 1, outputs) or array.dtype.kind != "f" or not (abs(array) <= _LARGEST).all():
                raise InputError(f"{name} must be {inputs + 1} by {outputs} finite numbers")
        return {name: array.astype(np.float32) for name, array in arrays.items()}
