"""Instances and demand by seed: the thesis's generator, uncertainty around a file, and forecasts of either."""

from racs_env.demand.family import GRIDS, Family, is_name
from racs_env.demand.lognormal import PROFILES

DEMAND_MODELS = tuple(PROFILES)

__all__ = ["DEMAND_MODELS", "GRIDS", "Family", "is_name"]
