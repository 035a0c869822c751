"""The thesis's instance generator."""

from racs_env.generator.demand import PROFILES
from racs_env.generator.family import Family, is_name

DEMAND_MODELS = tuple(PROFILES)

__all__ = ["DEMAND_MODELS", "Family", "is_name"]
