"""Experiments: comparing policies out of sample, benchmarks, and the `racs` command."""

from evaluation.comparison import compare, summarise

__all__ = ["compare", "summarise"]
