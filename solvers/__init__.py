"""Optimisation: the thesis's MIPs and decompositions in cvxpy, bounds, and the two-stage search.

Most programs want `policies.solve` and `solvers.score`. The names that need cvxpy load on first use,
since it takes a second to import.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from solvers.bounds import upper_bound
from solvers.core.extension import Stage
from solvers.core.improvement import Improvement, Step
from solvers.core.result import Milestone, Result
from solvers.core.risk import Risk
from solvers.core.settings import Settings
from solvers.lshaped.order import in_order_relation, similar_flights, vicinity
from solvers.methods.diagnosis import diagnose
from solvers.methods.snapping import Move, Snapped, lock, snap
from solvers.recourse.exact import ExactRecovery
from solvers.recourse.scoring import score

if TYPE_CHECKING:
    from solvers.formulation import DeterministicModel, ExtensiveForm, RecoveryModel
    from solvers.formulation.model_files import write_model

__all__ = [
    "DeterministicModel",
    "ExactRecovery",
    "ExtensiveForm",
    "Improvement",
    "Milestone",
    "Move",
    "RecoveryModel",
    "Result",
    "Risk",
    "Settings",
    "Snapped",
    "Stage",
    "Step",
    "diagnose",
    "in_order_relation",
    "lock",
    "score",
    "similar_flights",
    "snap",
    "upper_bound",
    "vicinity",
    "write_model",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(
        import_module("solvers.formulation.model_files" if name == "write_model" else "solvers.formulation"), name
    )
