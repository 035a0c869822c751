"""Experiments: comparing policies out of sample, statistics, pictures, and the `racs` command.

The names load on first use, so that a worker can import `evaluation.workers` and nothing else.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evaluation.comparison.contenders import Contender
    from evaluation.comparison.experiment import Experiment, compare
    from evaluation.comparison.trials import Subject
    from evaluation.planning.disrupted import Disrupted, score_disrupted
    from evaluation.planning.plan_page import write_plan_page
    from evaluation.planning.sheet_files import read_sheets, write_sheets
    from evaluation.planning.ssim_file import write_ssim
    from evaluation.report.page import write_report
    from evaluation.results.hindsight import hindsight_distances
    from evaluation.results.statistics import differences, summarise
    from evaluation.results.store import load_results
    from evaluation.suite.ranking import Ranking, load_ranking, rank, verify
    from evaluation.suite.tracks import TRACKS, Track
    from evaluation.variants.contrasts import Contrasts
    from evaluation.variants.what_if import WhatIf, what_if

__all__ = [
    "TRACKS",
    "Contender",
    "Contrasts",
    "Disrupted",
    "Experiment",
    "Ranking",
    "Subject",
    "Track",
    "WhatIf",
    "compare",
    "differences",
    "hindsight_distances",
    "load_ranking",
    "load_results",
    "rank",
    "read_sheets",
    "score_disrupted",
    "summarise",
    "verify",
    "what_if",
    "write_plan_page",
    "write_report",
    "write_sheets",
    "write_ssim",
]

_MODULES = {
    "TRACKS": "suite.tracks",
    "Contender": "comparison.contenders",
    "Contrasts": "variants.contrasts",
    "Disrupted": "planning.disrupted",
    "Experiment": "comparison.experiment",
    "Ranking": "suite.ranking",
    "Subject": "comparison.trials",
    "Track": "suite.tracks",
    "WhatIf": "variants.what_if",
    "compare": "comparison.experiment",
    "differences": "results.statistics",
    "hindsight_distances": "results.hindsight",
    "load_ranking": "suite.ranking",
    "load_results": "results.store",
    "rank": "suite.ranking",
    "read_sheets": "planning.sheet_files",
    "score_disrupted": "planning.disrupted",
    "summarise": "results.statistics",
    "verify": "suite.ranking",
    "what_if": "variants.what_if",
    "write_plan_page": "planning.plan_page",
    "write_report": "report.page",
    "write_sheets": "planning.sheet_files",
    "write_ssim": "planning.ssim_file",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"evaluation.{_MODULES[name]}"), name)
