"""Stored rows as the frame that users get, and as `results.csv`."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache, reduce
from itertools import compress, product
from operator import or_
from typing import TYPE_CHECKING, Any

import numpy as np

from evaluation.results.intervals import upper_limit
from evaluation.results.records import Record, Stored, Yardstick
from racs_env.io.writing import csv_text
from solvers import Risk

if TYPE_CHECKING:
    import pandas as pd

FORMAT = "racs-results/3"
BYTE_ORDER_MARK = "\ufeff"  # without it, Excel does not read a CSV file as UTF-8
BASELINE = "naive"
YARDSTICK_COLUMNS = ("evpi", "saa_gap", "saa_gap_limit")
CARRIAGE_COLUMNS = ("own_tonnes", "own_cost", "partner_tonnes", "partner_cost", "transfer_cost")
_TYPES = {
    **{"instance": "str", "seed": "int64", "policy": "str", "status": "str"},
    **dict.fromkeys(("first_stage_cost", "insample", "q_out", "overall", "bound", "gap", "seconds"), "float64"),
    **dict.fromkeys(("mar_pct", "worst_decile", *YARDSTICK_COLUMNS), "float64"),
    **dict.fromkeys(("outsample", "penalised_scenarios", "cores"), "Int64"),
    **dict.fromkeys(("timed_out", "improved_on_start"), "boolean"),
    **{"reason": "object", "format": "str", "record": "object"},
}
_ROLLING_TYPES = {"controller": "str", **dict.fromkeys(("hindsight", "distance_pct", "episode_seconds"), "float64")}
_TAIL_TYPES = dict.fromkeys(("cvar", "risk_tail"), "float64")  # since version 3, like those below
_RISK_TYPES = dict.fromkeys(("risk_weight", "risk_adjusted", "insample_risk_adjusted"), "float64")
_CARRIAGE_TYPES = dict.fromkeys(CARRIAGE_COLUMNS, "float64")
_LEASE_TYPES = {"lease": "float64"}
_FURTHER_TYPES = (_ROLLING_TYPES, _TAIL_TYPES, _RISK_TYPES, _CARRIAGE_TYPES, _LEASE_TYPES)


def results_frame(contents: Iterable[Stored]) -> "pd.DataFrame":
    """A row for each record. `attrs["failed_yardsticks"]` says why any yardstick is missing."""
    import pandas as pd  # slow to import, and most commands need no table

    contents = list(contents)
    solves = _in_order([each for each in contents if isinstance(each, Record)])
    records = [record for solve in solves for record in solve.by_controller()]
    yardsticks = {each.case: each for each in contents if isinstance(each, Yardstick)}
    rivals = defaultdict(list)
    for record in records:
        if not record.failed:
            rivals[record.case, record.controller].append(record)
    rows = [_row(record, rivals[record.case, record.controller], yardsticks.get(record.case)) for record in records]
    types = _types(
        [
            any(solve.rolled is not None for solve in solves),
            True,
            any(solve.risk.weight for solve in solves),
            any(solve.carriage for solve in solves),
            any(solve.lease for solve in solves),
        ]
    )
    frame = pd.DataFrame(rows, columns=list(types)).astype(types)
    frame.attrs["failed_yardsticks"] = [f"{each.key}: {each.reason}" for each in yardsticks.values() if each.failed]
    return frame


def by_controller(frame: "pd.DataFrame") -> "pd.DataFrame":
    """With each of several controllers as an instance of its own, so that policies meet under the same one."""
    if "controller" not in getattr(frame, "columns", ()) or frame["controller"].nunique() < 2:
        return frame
    return frame.assign(instance=frame["instance"] + " under " + frame["controller"]).drop(columns="controller")


def results_csv(contents: Iterable[Stored]) -> str:
    frame = results_frame(contents).drop(columns="record")
    rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
    return BYTE_ORDER_MARK + csv_text(frame.columns, rows)


def is_results_header(line: str) -> bool:
    """Whether a file that begins so has our columns and no others."""
    versions = map(_types, product([False, True], repeat=len(_FURTHER_TYPES)))
    return line in (",".join(name for name in columns if name != "record") for columns in versions)


def _types(needed: Iterable[bool]) -> dict[str, str]:
    """Of the columns, with those groups of `_FURTHER_TYPES` that are `needed`."""
    return reduce(or_, compress(_FURTHER_TYPES, needed), _TYPES)


def _in_order(records: Sequence[Record]) -> list[Record]:
    """By instance, seed and policy, each instance and policy where it was last in the order asked for."""
    instances = defaultdict[str, int](int)
    policies = defaultdict[str | None, int](int)
    for r in records:
        instances[r.instance] = max(instances[r.instance], r.place[0])
        policies[r.policy] = max(policies[r.policy], r.place[1])
    return sorted(records, key=lambda r: (instances[r.instance], r.instance, r.seed, policies[r.policy], r.policy))


def _row(record: Record, rivals: Sequence[Record], yardstick: Yardstick | None) -> dict[str, Any]:
    row = {name: getattr(record, name) for name in _TYPES if hasattr(record, name)}
    row |= {"format": FORMAT, "record": record, "cvar": record.cvar, "risk_tail": record.risk.tail}
    row |= {"risk_weight": record.risk.weight, "lease": record.lease, **(record.carriage or {})}
    if record.risk.weight:
        row |= {"risk_adjusted": record.risk_adjusted, "insample_risk_adjusted": record.insample_risk_adjusted}
    if record.controller:
        row |= {"controller": record.controller, "episode_seconds": record.episode_seconds}
    if record.hindsight_values:
        hindsight = record.two_stage.overall
        row |= {"hindsight": hindsight, "distance_pct": gain_pct(hindsight - record.overall, hindsight)}
    if not record.failed:
        row |= {"outsample": len(record.values), "worst_decile": worst_decile(record.profits, record.probabilities)}
        baseline = next((rival for rival in rivals if rival.policy == BASELINE), None)
        if baseline:
            row["mar_pct"] = gain_pct(record.overall - baseline.overall, baseline.overall)
        if yardstick and not yardstick.failed:
            row |= _against(yardstick, record.two_stage, [rival.two_stage for rival in rivals])
    return row


def gain_pct(gain: float, baseline: float) -> float:
    """The thesis's MAR, but over |baseline|, so that a gain is positive where the baseline makes a loss too."""
    return 100 * gain / abs(baseline) if baseline else math.nan


def worst_decile(profits: Sequence[float], probabilities: Sequence[float]) -> float:
    """The mean profit over the worst tenth of the probability."""
    return Risk(tail=0.1).cvar(probabilities, profits)


def _against(yardstick: Yardstick, record: Record, rivals: Sequence[Record]) -> dict[str, float]:
    """The rivals' plans are plans for those scenarios too, so they count among the best that were found.

    The gap is Mak, Morton and Wood's (1999): in expectation, a batch's optimum is at least the true optimum.
    """
    odds = np.array(record.probabilities)
    profits = np.array([record.profits, *(rival.profits for rival in rivals)])
    hindsight = np.maximum(yardstick.hindsight, profits.max(axis=0))
    weights = []
    found = []
    proved = []
    for batch in yardstick.batches:
        overalls = np.average(profits[:, batch["scenarios"]], axis=1, weights=odds[batch["scenarios"]])
        weights.append(odds[batch["scenarios"]].sum())
        found.append(max(batch["best"], *overalls) - overalls[0])
        proved.append(math.nan if batch["bound"] is None else max(batch["bound"] - overalls[0], 0))
    return {
        "evpi": odds @ (hindsight - profits[0]),
        "saa_gap": float(np.average(found, weights=weights)),
        "saa_gap_limit": _upper_limit(tuple(proved), tuple(weights)),
    }


@lru_cache(maxsize=100_000)  # the table is made again and again as rows come in
def _upper_limit(gaps: tuple[float, ...], weights: tuple[float, ...]) -> float:
    return math.nan if np.isnan(gaps).any() else upper_limit(gaps, weights)
