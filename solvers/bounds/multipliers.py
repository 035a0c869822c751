"""The steps (7), for the multipliers that compiled code does not move."""

import numpy as np

from racs_env.problem.spacetime import Floats
from solvers.bounds.subgradient import INERTIA


class Multipliers:
    """`scale` is the size of a whole step in each of the `values`."""

    def __init__(
        self, values: Floats, scale: Floats | float, least: Floats | float = -np.inf, most: float = np.inf
    ) -> None:
        self.values = values.clip(least, most)
        self._scale = scale
        self._limits = least, most
        self._momentum = np.zeros(values.shape)

    def step(self, slack: Floats, size: float) -> Floats:
        """Move against δ = `slack`, with α = `size`. Returns the new values."""
        self._momentum = INERTIA * self._momentum + (1 - INERTIA) * slack
        direction = self._momentum + (1 - INERTIA) * slack
        self.values = (self.values - size * self._scale * direction).clip(*self._limits)
        return self.values
