"""Proved upper bounds on the two-stage optimum. `docs/bounds.md` derives them, and numbers the formulas.

From the top down:

- `bound_search` picks a method.
- `dual_decomposition` relaxes the link between the stages, which `crew_linking` prices: (1) to (3). `by_scenario`
  has what it shares with `connection_free`, and `lessons` what a MIP can use of it.
- `relaxation` bounds one scenario, by way of `best_loads`, `knapsack` and `labelling`: (4) to (6).
- `subgradient` moves its multipliers: (7).
- `branching` splits it into `leaves`, which keep their `leaf_cuts`: (8).
- `temporal_decomposition` cuts a long horizon into `blocks`, each with a relaxation of its own: (9).
- `rule_prices` relaxes stays and flight numbers.
- `connection_free` bounds what is too large for all that, and a week that repeats: (10) to (13).
- `time_free` and `time_free_lp` bound what is too large even for that.
"""

from solvers.bounds.bound_search import METHODS, BoundSearch, upper_bound, warm_up

__all__ = ["METHODS", "BoundSearch", "upper_bound", "warm_up"]
