"""Vectors of variables that may be empty, as when no item shows."""

import cvxpy as cp


def binary(count: int) -> cp.Variable:
    return cp.Variable(count, boolean=True) if count else _none()


def between(count: int, least: float, most: float) -> cp.Variable:
    return cp.Variable(count, bounds=[least, most]) if count else _none()


def _none() -> cp.Variable:
    """cvxpy takes an empty vector only without attributes."""
    return cp.Variable(0)
