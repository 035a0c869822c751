"""The thesis's instance generator."""

from racs_env.generator.demand import PROFILES
from racs_env.generator.family import Draw, Family, is_name

DEMAND_MODELS = tuple(PROFILES)

__all__ = ["DEMAND_MODELS", "Draw", "Family", "is_name"]
