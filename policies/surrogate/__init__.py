"""Policies that schedule for one *surrogate* scenario, with prices on flights: a rule, and a trained model."""

from policies.surrogate.decision_focused import DecisionFocused
from policies.surrogate.weighted_mean import WeightedMean

__all__ = ["DecisionFocused", "WeightedMean"]
