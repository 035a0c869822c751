"""The `search` policy: a two-stage search over schedules and pools of recovered plans."""

from solvers.search.anytime import AnytimeSearch, solve_search
from solvers.search.recombination import warm_up

__all__ = ["AnytimeSearch", "solve_search", "warm_up"]
