"""Optimisation: the thesis's MIPs in cvxpy, and the two-stage search.

Most programs want `policies.solve` and `solvers.score`. The names that need cvxpy load on first use,
since it takes a second to import.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from solvers.result import Result
from solvers.scoring import score
from solvers.settings import Settings

if TYPE_CHECKING:
    from solvers.exact import ExactRecovery
    from solvers.formulation import DeterministicModel, ExtensiveForm, RecoveryModel

__all__ = [
    "DeterministicModel",
    "ExactRecovery",
    "ExtensiveForm",
    "RecoveryModel",
    "Result",
    "Settings",
    "score",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'solvers' has no attribute {name!r}")
    return getattr(import_module("solvers.exact" if name == "ExactRecovery" else "solvers.formulation"), name)
