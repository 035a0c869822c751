"""The thesis's models in cvxpy, as three blocks: a fleet's flights, cargo on them, and their crews."""

from solvers.formulation.models import DeterministicModel, ExtensiveForm, Model, RecoveryModel

__all__ = ["DeterministicModel", "ExtensiveForm", "Model", "RecoveryModel"]
