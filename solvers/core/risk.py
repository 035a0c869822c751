"""Conditional value at risk (Rockafellar and Uryasev, 2000), mixed with the mean:

    ρ(v) = (1 − W) · E[v] + W · CVaR_A(v)

CVaR_A is the mean of the worst A of the probability. So ρ is the least of Σₛ qₛ vₛ over the *reweightings* q that have
(1 − W) pₛ ≤ qₛ ≤ (1 − W + W / A) pₛ and sum to 1.
It is concave, never falls as a value rises, and moves with a constant.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from racs_env import InputError
from racs_env.problem.spacetime import Floats
from racs_env.support import checks

DEFAULT_TAIL = 0.2


@dataclass(frozen=True)
class Risk:
    """How much the worst scenarios count. `Settings.risk` gives one.

    Attributes:
        weight: W, from 0 to 1; 0 by default.
        tail: A, the share of the probability that counts as the worst; 0.2 by default.

    Raises:
        InputError: If either is out of range.
    """

    weight: float = 0.0
    tail: float = DEFAULT_TAIL

    def __post_init__(self) -> None:
        if not 0 <= checks.number(self.weight, "risk_weight", signed=True) <= 1:
            raise InputError(f"risk_weight must be from 0 to 1, not {self.weight:g}")
        if not 0 < checks.number(self.tail, "risk_tail", signed=True) <= 1:
            raise InputError(f"risk_tail must be above 0 and at most 1, not {self.tail:g}")

    def reweighted(self, probability: Sequence[float] | Floats, values: Sequence[float] | Floats) -> Floats:
        """The q at which ρ(`values`) is reached."""
        own = np.asarray(probability, dtype=float)
        return (1 - self.weight) * own + self.weight * self._tail_shares(own, values) if self.weight else own

    def even(self, probability: Floats) -> Floats:
        """The q that favours no scenario. It is p, unless p sums to a little more or less than 1."""
        return (1 - self.weight) * probability + self.weight * probability / probability.sum()

    def cvar(self, probability: Sequence[float] | Floats, values: Sequence[float] | Floats) -> float:
        """The scenario at the edge of the tail counts in part."""
        return _mean(self._tail_shares(np.asarray(probability, dtype=float), values), values)

    def adjusted(self, probability: Sequence[float] | Floats, values: Sequence[float] | Floats) -> float:
        """ρ. A scenario that gets no weight may have any value, infinity too."""
        return _mean(self.reweighted(probability, values), values)

    def contributions(self, probability: Sequence[float] | Floats, values: Sequence[float] | Floats) -> Floats:
        """By scenario: (1 − W) v + W (η − (η − v)⁺ / A), where η is the value at risk. Their mean is ρ."""
        own = np.asarray(values, dtype=float)
        at_risk = own[self._tail_shares(np.asarray(probability, dtype=float), own) > 0].max()
        return (1 - self.weight) * own + self.weight * (at_risk - np.maximum(at_risk - own, 0) / self.tail)

    def _tail_shares(self, probability: Floats, values: Sequence[float] | Floats) -> Floats:
        order = np.argsort(values, kind="stable")
        shares = np.empty(len(order))
        shares[order] = np.diff(np.minimum(probability[order].cumsum(), self.tail), prepend=0)
        return shares / shares.sum()


def _mean(weights: Floats, values: Sequence[float] | Floats) -> float:
    return math.fsum(weight * value for weight, value in zip(weights.tolist(), values, strict=True) if weight)


NEUTRAL = Risk()
