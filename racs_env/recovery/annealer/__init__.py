"""A compiled annealer that finds good flights and loads for one scenario. `docs/recovery.md` explains it.

Its plans are proposals: they mean nothing until `racs_env.price` has accepted them.
"""

from racs_env.recovery.annealer.annealer import NEVER_STOP, Annealer, warm_up
from racs_env.recovery.annealer.scale import fast_iterations, is_large
from racs_env.recovery.annealer.solution import Solution

__all__ = ["NEVER_STOP", "Annealer", "Solution", "fast_iterations", "is_large", "warm_up"]
