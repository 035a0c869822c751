"""Instances and demand by seed: the thesis's generator, uncertainty around a file, and forecasts of either."""

from racs_env.demand.family import DEMAND_MODELS, GRIDS, Family, is_name

__all__ = ["DEMAND_MODELS", "GRIDS", "Family", "is_name"]
