"""What an agent sees: a flat dict of float32 arrays, most of them with an entry per item."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from racs_env.demand.forecasts import Forecast
from racs_env.problem.bookings import Bookings
from racs_env.problem.scenario import AMOUNTS, Scenario
from racs_env.support import checks

Observation = dict[str, Any]

_BOOKED = ("origin", "destination", "ready_h", "due_h")
_FORECAST = tuple(f"forecast_{name}" for name in Forecast._fields)
_REVEALED = (*AMOUNTS, "mandatory")
_BY_ITEM = (*_BOOKED, *_FORECAST, *_REVEALED)


def observation_spaces(bookings: Bookings) -> dict[str, spaces.Space]:
    network = bookings.network
    most = dict.fromkeys(_BY_ITEM, 2 * checks.LARGEST)
    most |= dict.fromkeys(("origin", "destination"), len(network.airports) - 1)
    most |= dict.fromkeys(("ready_h", "due_h"), max(network.horizon_h, network.ticks * network.step_h))
    most |= dict.fromkeys(("forecast_shows", "forecast_mandatory", "mandatory"), 1)

    def box(high: float, size: int) -> spaces.Box:
        return spaces.Box(np.float32(0), np.float32(high), (size,), np.float32)

    by_item = {name: box(high, len(bookings.items)) for name, high in most.items()}
    return {**by_item, "late_crew_factor": box(2 * checks.LARGEST, 1), "revealed": box(1, 1)}


def observe(bookings: Bookings, forecast: Forecast, revealed: Sequence[Scenario] = ()) -> Observation:
    """The bookings and their forecast, and the mean of the `revealed` scenarios, or zeros."""
    origin, destination, ready, due = bookings.windows
    step_h = bookings.network.step_h
    share = 1 / max(len(revealed), 1)
    factor = 0.0
    table = np.zeros((len(_BY_ITEM), len(bookings.items)))
    table[: -len(_REVEALED)] = origin, destination, ready * step_h, due * step_h, *forecast
    for s in revealed:
        seen = s.weight_kg, s.volume_m3, s.income_usd, bookings.must_carry(s)
        table[-len(_REVEALED) :] += share * np.array(seen, dtype=np.float64)
        factor += s.late_crew_factor
    observation = dict(zip(_BY_ITEM, table.astype(np.float32), strict=True))
    observation["late_crew_factor"] = np.array([factor * share], np.float32)
    observation["revealed"] = np.array([len(revealed) > 0], np.float32)
    return observation
