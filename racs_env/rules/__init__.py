"""The one validator and pricer. Every value that RACS reports comes from `price`.

It reads the instance's own records, never the arrays that the solvers work on, so that a mistake in
either shows up as a disagreement.
"""

from racs_env.rules.flights import Tail, first_stage_cost, route_tails
from racs_env.rules.loads import Load, loads, partner_loads
from racs_env.rules.pricing import DEFAULT_PENALTY_USD, Breakdown, price
from racs_env.rules.retiming import Changes, changes

__all__ = [
    "DEFAULT_PENALTY_USD",
    "Breakdown",
    "Changes",
    "Load",
    "Tail",
    "changes",
    "first_stage_cost",
    "loads",
    "partner_loads",
    "price",
    "route_tails",
]
