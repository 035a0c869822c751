"""The Gymnasium environments. Each class's docstring is its specification."""

from racs_env.envs.lane_factors import LaneFactors
from racs_env.envs.one_shot import RacsEnv
from racs_env.envs.rolling_env import RacsRollingEnv, RacsRollingV1Env
from racs_env.envs.sequential_v0 import RacsSequentialEnv
from racs_env.envs.sequential_v1 import RacsSequentialV1Env
from racs_env.envs.two_step import RacsRecoveryEnv
from racs_env.envs.vector import RacsSequentialVectorEnv, RacsVectorEnv

__all__ = [
    "LaneFactors",
    "RacsEnv",
    "RacsRecoveryEnv",
    "RacsRollingEnv",
    "RacsRollingV1Env",
    "RacsSequentialEnv",
    "RacsSequentialV1Env",
    "RacsSequentialVectorEnv",
    "RacsVectorEnv",
]
