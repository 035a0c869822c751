"""Fit the constants of the `trade` demand model, and write them beside it.

    python experiments/fit_trade.py FOLDER

FOLDER has two tables of tonnes flown, which are not part of RACS. `docs/instances.md` names their sources.

- `six-airports.csv`: origin, destination, tonnes_per_month. It gives each lane's share.
- `chile-monthly.csv`: month, origin, destination, tonnes. It gives seasons, deviations and correlations, by the
  classical decomposition of log tonnes into a centred 12-month mean, a factor for each month, and a remainder.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from racs_env.demand.trade import CONSTANTS
from racs_env.support import files

PANDEMIC = ("2020-04", "2020-12")  # passenger flights, and their holds, were grounded


def fit(folder: Path) -> dict[str, Any]:
    shares = pd.read_csv(folder / "six-airports.csv").set_index(["origin", "destination"])["tonnes_per_month"]
    history = pd.read_csv(folder / "chile-monthly.csv")
    tonnes = history.pivot(index="month", columns=["origin", "destination"], values="tonnes").sort_index()
    season, remainder = decompose(tonnes.loc[:, (tonnes > 0).all()])
    lanes = [
        {"origin": lane[0], "destination": lane[1], "share": float(f"{share:.3g}")}
        for lane, share in (shares / shares.sum()).items()
    ]
    measured = [lane for lane in lanes if (lane["origin"], lane["destination"]) in remainder]
    pairs = [(lane["origin"], lane["destination"]) for lane in measured]
    for lane, pair in zip(measured, pairs, strict=True):
        lane["season"] = season[pair].round(3).tolist()
        lane["log_sd"] = round(remainder[pair].std(), 3)
        lane["correlations"] = remainder[pairs].corrwith(remainder[pair]).round(3).tolist()
    return {"lanes": lanes}


def decompose(tonnes: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """By month of the year, factors whose mean is 1; and by month, the remainder of log tonnes."""
    logs = np.log(tonnes)
    detrended = (logs - logs.rolling(12).mean().rolling(2).mean().shift(-6)).dropna()
    detrended = detrended.drop(detrended.loc[PANDEMIC[0] : PANDEMIC[1]].index)
    by_month = detrended.groupby(detrended.index.str[-2:])
    season = np.exp(by_month.mean())
    return season / season.mean(), detrended - by_month.transform("mean")


if __name__ == "__main__":
    files.write_json(CONSTANTS, fit(Path(sys.argv[1])))
