"""The `search` policy: a two-stage search over schedules and pools of recovered plans."""

from solvers.search.chooser import warm_up
from solvers.search.solving import solve_search

__all__ = ["solve_search", "warm_up"]
