"""Gains with their intervals, as a LaTeX table that fits one column of a two-column paper."""

import math
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from evaluation.report.tables import ONLY_START, in_latex
from racs_env.support import files
from racs_env.support.replacing import MARK, is_marked, protect

if TYPE_CHECKING:
    import pandas as pd

FILE = "gains.tex"
_OPENING = (
    f"% {MARK}. It needs the packages booktabs and tabularx. The gains are out of sample.",
    r"\begin{tabularx}{\columnwidth}{@{}>{\raggedright\arraybackslash}Xrr@{}}",
    r"\toprule",
    r"Policy & Gain, \% & 95\% interval \\",
)


class Gain(NamedTuple):
    """In percent of the baseline's mean."""

    instance: str
    policy: str
    baseline: str
    mean: float
    low: float
    high: float
    only_start: int = 0  # the seeds on which it added nothing to its warm start


def paired_gains(paired: "pd.DataFrame") -> list[Gain]:
    """From what `differences` gives."""
    columns = ["instance", "policy", "baseline", "mar_pct", "mar_low_pct", "mar_high_pct", "only_start"]
    return [Gain(*row) for row in paired[columns].itertuples(index=False)]


def protect_gains(folder: files.PathLike) -> None:
    protect(Path(folder, FILE), is_marked, "a table of gains")


def write_gains(folder: files.PathLike, gains: Sequence[Gain]) -> None:
    """Each instance is a heading, so that the table has three columns. Long names wrap."""
    lines = list(_OPENING)
    for (instance, baseline), rows in groupby(gains, lambda gain: (gain.instance, gain.baseline)):
        heading = _breakable(f"{instance}, over {baseline}")
        lines += [
            r"\midrule",
            rf"\multicolumn{{3}}{{@{{}}p{{\columnwidth}}@{{}}}}{{\raggedright\itshape {heading}}} \\",
        ]
        for row in rows:
            interval = "--" if math.isnan(row.low) else f"{_signed(row.low)} to {_signed(row.high)}"
            seeds = "one seed" if row.only_start == 1 else f"{row.only_start} seeds"
            remark = f" ({ONLY_START} on {seeds})" if row.only_start else ""
            lines.append(rf"{_breakable(row.policy)}{remark} & {_signed(row.mean)} & {interval} \\")
    protect_gains(folder)
    files.write_derived(Path(folder, FILE), "\n".join([*lines, r"\bottomrule", r"\end{tabularx}", ""]))


def _signed(percent: float) -> str:
    return f"${percent:+.1f}$" if math.isfinite(percent) else "--"


def _breakable(name: str) -> str:
    """A policy's default name has no spaces, as in `mine.py:mine,run=1`."""
    return in_latex(name).translate({ord(mark): mark + r"\allowbreak{}" for mark in ",:/=_"})
