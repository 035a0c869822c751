"""Many schedules in the making at once, in compiled code: the engine of `RACSSequential-v1`.

A `Board` has a row for each env. `turns` moves its aircraft, `queues` estimates what their flights would carry,
`features` shows both to the agent, and in the end `stowing` loads the flights and `audit` checks and prices that.
"""

from racs_env.envs.dispatching.board import Board
from racs_env.envs.dispatching.features import CONTEXT, FEATURES, LIMIT
from racs_env.envs.dispatching.stowing import FIGURES, stow

__all__ = ["CONTEXT", "FEATURES", "FIGURES", "LIMIT", "Board", "stow"]
