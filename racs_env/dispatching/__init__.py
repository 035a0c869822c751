"""Many schedules in the making at once, in compiled code: the engine of `RACSSequential-v1`.

A `Board` has a row for each env. `turns` moves its aircraft, `queues` estimates what their flights would carry,
`features` shows both to the agent, and `audit` validates and prices the load that is found in the end.
"""

from racs_env.dispatching.audit import FIGURES, audited
from racs_env.dispatching.board import Board
from racs_env.dispatching.features import CONTEXT, FEATURES, LIMIT

__all__ = ["CONTEXT", "FEATURES", "FIGURES", "LIMIT", "Board", "audited"]
