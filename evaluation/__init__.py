"""Experiments: comparing policies out of sample, statistics, pictures, benchmarks, and the `racs` command.

The names load on first use, so that a worker can import `evaluation.workers` and nothing else.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evaluation.contenders import Contender
    from evaluation.experiment import Experiment, compare
    from evaluation.export import write_sheets
    from evaluation.report import write_report
    from evaluation.statistics import differences, summarise
    from evaluation.store import load_results
    from evaluation.trials import Subject

__all__ = [
    "Contender",
    "Experiment",
    "Subject",
    "compare",
    "differences",
    "load_results",
    "summarise",
    "write_report",
    "write_sheets",
]

_MODULES = {
    "Contender": "contenders",
    "Experiment": "experiment",
    "Subject": "trials",
    "compare": "experiment",
    "differences": "statistics",
    "load_results": "store",
    "summarise": "statistics",
    "write_report": "report",
    "write_sheets": "export",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'evaluation' has no attribute {name!r}")
    return getattr(import_module(f"evaluation.{_MODULES[name]}"), name)
