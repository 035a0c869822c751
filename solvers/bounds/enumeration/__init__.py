"""Exact answers for short horizons, by listing every flyable set of flights. `docs/bounds.md` explains how."""

from solvers.bounds.enumeration.pattern_bounds import PatternBounds, warm_up
from solvers.bounds.enumeration.patterns import Enumeration, enumerate_patterns, stands_aside
from solvers.bounds.enumeration.proof import Proof

__all__ = ["Enumeration", "PatternBounds", "Proof", "enumerate_patterns", "stands_aside", "warm_up"]
