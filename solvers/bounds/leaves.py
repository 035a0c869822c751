"""The leaves of a tree, stored so that thousands are cheap to keep and to price again."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from racs_env.problem.spacetime import Floats, Mask
from solvers.bounds.leaf_cuts import cut_length, price_cuts
from solvers.bounds.relaxation import Relaxation

MOST_ACTIVE = 16
LARGEST_PACKED = float(np.finfo(np.float16).max)


@dataclass
class Active:
    """What a leaf needs while it is worked on."""

    multipliers: Floats
    momentum: Floats
    step_size: float = 0.0  # at which its last descent ended


class Leaves:
    """Only the highest are `active`. The others keep their cuts, and their multipliers to three digits.

    That rounding is safe, since a bound comes from the cut. The multipliers are only where the next descent starts.

    Attributes:
        barred: By leaf, aircraft, tick and airport: may it not be there, or bound for there? Its last rows are spare.
        cuts: By leaf, likewise.
        bounds: By leaf, what its cut gives at the latest costs.
    """

    def __init__(self, relaxation: Relaxation, multipliers: Floats, barred: Mask) -> None:
        self._relaxation = relaxation
        self._scale = np.where(relaxation.scale > 0, relaxation.scale, 1)
        self._packed: dict[int, NDArray[np.float16]] = {}
        self.active = {0: Active(multipliers, np.zeros(len(multipliers)))}
        self.barred = barred[None].copy()
        self.cuts = np.zeros((1, cut_length(relaxation)), np.float32)
        self.bounds = np.array([math.inf])

    def __len__(self) -> int:
        return len(self.bounds)

    @property
    def size(self) -> int:
        """In bytes."""
        multipliers = len(self._scale) * (2 * len(self._packed) + 16 * len(self.active))
        return multipliers + self.barred.nbytes + self.cuts.nbytes

    def price(self, costs: Floats) -> None:
        if self.bounds[0] < math.inf:  # or else the root has no cut yet
            self.bounds = price_cuts(self._relaxation, costs, self.cuts[: len(self)], self.barred[: len(self)])

    def copy(self, leaf: int) -> int:
        """Add a copy of an active leaf, and return its number."""
        new = len(self)
        if new == len(self.cuts):
            self.cuts = np.concatenate([self.cuts, self.cuts[: new // 2 + 1]])
            self.barred = np.concatenate([self.barred, self.barred[: new // 2 + 1]])
        self.cuts[new] = self.cuts[leaf]
        self.barred[new] = self.barred[leaf]
        self.bounds = np.append(self.bounds, self.bounds[leaf])
        self.active[new] = Active(self.active[leaf].multipliers.copy(), self.active[leaf].momentum.copy())
        return new

    def unpack(self, leaf: int) -> None:
        multipliers = self._packed.pop(leaf).astype(float) * self._scale
        self.active[leaf] = Active(multipliers, np.zeros(len(multipliers)))

    def pack_the_lowest(self) -> None:
        for leaf in sorted(self.active, key=lambda leaf: -self.bounds[leaf])[MOST_ACTIVE:]:
            steps = self.active.pop(leaf).multipliers / self._scale
            self._packed[leaf] = steps.clip(-LARGEST_PACKED, LARGEST_PACKED).astype(np.float16)
