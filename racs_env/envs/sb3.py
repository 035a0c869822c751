"""A native vector env in the form that Stable-Baselines3 trains on. Importing this needs that library."""

from functools import partial
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import DummyVecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from racs_env.envs.vector import CargoVectorEnv
from racs_env.support.errors import InputError


class Sb3VecEnv(DummyVecEnv):
    """Stable-Baselines3 has a vector API of its own, and takes no `gymnasium.vector.VectorEnv`. This adapts one.

    `MaskablePPO` finds the masks by itself. Only the last step of an episode has an `info` that is not empty.

    Args:
        envs: What `gymnasium.make_vec` gives for `RACSSequential-v1` or `RACS-v0`. From now on it resets an env in
            the step that ends its episode, as that library expects.

    Raises:
        InputError: If it is any other vector env, or is wrapped. Use that library's wrappers, outside this one.
    """

    def __init__(self, envs: gymnasium.vector.VectorEnv) -> None:
        if not isinstance(envs, CargoVectorEnv):
            raise InputError(f"Sb3VecEnv takes a native vector env of RACS without wrappers, not {type(envs).__name__}")
        super().__init__([partial(envs.envs.__getitem__, i) for i in range(envs.num_envs)])
        envs.autoreset_mode = envs.metadata["autoreset_mode"] = AutoresetMode.SAME_STEP
        self.metadata = envs.metadata
        self.vector_env = envs

    def reset(self) -> Any:
        if any(options != self._options[0] for options in self._options):
            raise InputError("every env must be reset with the same options")
        observations, _ = self.vector_env.reset(seed=self._seeds, options=self._options[0])
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, over, _, batch = self.vector_env.step(self.actions)
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for i in over.nonzero()[0].tolist():
            infos[i] = _own(batch["final_info"], i) | {"terminal_observation": batch["final_obs"][i]}
            infos[i]["TimeLimit.truncated"] = False
        return observations, rewards.astype(np.float32), over, infos

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """On the env itself, where `DummyVecEnv` would set it on Gymnasium's outermost wrapper."""
        for i in self._get_indices(indices):
            self.envs[i].set_wrapper_attr(attr_name, value)


def _own(batch: dict[str, Any], i: int) -> dict[str, Any]:
    """One env's part of a vector env's `info`."""
    names = (name for name in batch if f"_{name}" in batch and batch[f"_{name}"][i])
    return {name: _own(batch[name], i) if isinstance(batch[name], dict) else batch[name][i] for name in names}
