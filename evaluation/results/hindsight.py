"""How far each day-by-day controller is from hindsight, and from the others."""

from typing import TYPE_CHECKING, Any

import numpy as np

from evaluation.results.records import Record
from evaluation.results.statistics import paired, records_of

if TYPE_CHECKING:
    import pandas as pd

REFERENCE = "forecast"
COLUMNS = (
    *("instance", "policy", "controller", "seeds", "overall", "hindsight", "heuristic"),
    *("distance_pct", "distance_low_pct", "distance_high_pct", "episode_seconds", "repairs"),
    *("against", "gain", "low", "high", "gain_pct", "verdict"),
)


def hindsight_distances(frame: "pd.DataFrame", against: str | None = None) -> "pd.DataFrame":
    """Each controller's distance from hindsight, and its gain over another controller on the same schedules.

    Hindsight is the best plan that is known for a scenario: the two-stage recovery's, or any controller's.

    Args:
        frame: From `compare` with `rolling`, or `load_results`.
        against: The other controller. By default `forecast`, or else the first.

    Returns:
        A row for each instance, policy and controller, with 95% intervals; none if nothing was rolled. Money is in USD.
            `heuristic` says that hindsight is not proved, so that the true distance may be larger.

    Raises:
        InputError: If it is no such frame.
    """
    import pandas as pd  # slow to import, and most commands need no table

    groups: dict[tuple[str, Any], dict[str, dict[int, Record]]] = {}
    for record in records_of(frame):
        if record.controller is not None and not record.failed:
            by_controller = groups.setdefault((record.instance, record.policy), {})
            by_controller.setdefault(record.controller, {})[record.seed] = record
    rows = []
    for (instance, policy), by_controller in groups.items():
        other = against or (REFERENCE if REFERENCE in by_controller else next(iter(by_controller)))
        for controller, ours in by_controller.items():
            row = {"instance": instance, "policy": policy, "controller": controller, **_distance(list(ours.values()))}
            theirs = by_controller.get(other, {}) if controller != other else {}
            pairs = [(ours[seed], theirs[seed]) for seed in ours if seed in theirs]
            if pairs:
                gain = paired(pairs)
                row |= {name: gain[name] for name in ("low", "high", "verdict")}
                row |= {"against": other, "gain": gain["difference"], "gain_pct": gain["mar_pct"]}
            rows.append(row)
    return pd.DataFrame(rows, columns=COLUMNS)


def _distance(records: list[Record]) -> dict[str, Any]:
    best = [record.two_stage for record in records]
    loss = paired(list(zip(records, best, strict=True)))
    return {
        "seeds": len(records),
        "overall": np.mean([record.overall for record in records]),
        "hindsight": np.mean([record.overall for record in best]),
        "heuristic": not all(record.hindsight_is_exact for record in records),
        "distance_pct": 0 - loss["mar_pct"],
        "distance_low_pct": np.maximum(0 - loss["mar_high_pct"], 0),
        "distance_high_pct": 0 - loss["mar_low_pct"],
        "episode_seconds": np.mean([record.episode_seconds or 0 for record in records]),
        "repairs": sum(record.repairs or 0 for record in records),
    }
