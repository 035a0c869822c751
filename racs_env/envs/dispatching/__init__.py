"""Many schedules in the making at once, in compiled code: the engine of the sequential envs.

A `Dispatcher` has a row for each env. `turns` moves its aircraft, and `positioning` keeps their stays, locked
flights and end positions in reach. `rule_features` shows those rules and others.
For version 1, `queues` estimates what their flights would carry, `features` shows that to the agent, and in the end
`stowing` loads the flights, and `audit` checks and prices the loads.
"""

from racs_env.envs.dispatching.dispatcher import Dispatcher
from racs_env.envs.dispatching.features import CONTEXT, FEATURES, LIMIT
from racs_env.envs.dispatching.stowing import FIGURES, can_stow, stow

__all__ = ["CONTEXT", "FEATURES", "FIGURES", "LIMIT", "Dispatcher", "can_stow", "stow"]
