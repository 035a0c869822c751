"""The Gymnasium environments. Each class's docstring is its specification."""

from racs_env.envs.one_shot import RacsEnv
from racs_env.envs.sequential import RacsSequentialEnv
from racs_env.envs.two_step import RacsRecoveryEnv

__all__ = ["RacsEnv", "RacsRecoveryEnv", "RacsSequentialEnv"]
