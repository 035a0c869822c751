"""What an agent sees of a day-by-day state: a flat dict of float32 arrays between 0 and 1."""

import numpy as np

from racs_env.envs.observation import Observation
from racs_env.problem.spacetime import Floats, Ints, Mask
from racs_env.rolling import State

BY_LANE = ("waiting", "waiting_income", "urgent", "under_way", "next", "next_income", "later", "later_income")
SUMMARY = ("time", "late_crew_factor", "aircraft_airport", "aircraft_free", "crews", "next_crews", *BY_LANE)


def lanes_of(origin: Ints, destination: Ints, airports: int) -> Ints:
    """Numbers for the ordered pairs of different airports: by origin, and then by destination."""
    return origin * (airports - 1) + destination - (destination > origin)


def outlook(state: State, arcs: Ints) -> Observation:
    """`arcs` are those that the action's entries stand for, or −1."""
    grid = state.network.spacetime
    fleet = state.past.fleet
    factor = state.known.late_crew_factor
    length = state.end - state.tick
    leaves = grid.departure[state.crews]

    def crews(first: int) -> Floats:
        legs = grid.leg[state.crews[(first <= leaves) & (leaves < first + length)]]
        return np.tanh(np.bincount(legs, minlength=len(grid.leg_ticks)))

    seen = {
        "time": [state.tick / grid.ticks],
        "late_crew_factor": [factor / (1 + factor)],
        "aircraft_airport": (fleet.airport[:, None] == np.arange(grid.airports)).ravel(),
        "aircraft_free": np.minimum((fleet.free - state.tick) / max(length, 1), 1),
        "crews": crews(state.tick),
        "next_crews": crews(state.end),
        "open": arcs >= 0,
        "scheduled": np.isin(arcs, state.crews),
        "planned": np.isin(arcs, state.standing.arcs),
        **_cargo(state),
    }
    return {name: np.array(values, dtype=np.float32) for name, values in seen.items()}


def _cargo(state: State) -> dict[str, Floats | Mask]:
    grid = state.network.spacetime
    past = state.past
    demand = state.belief.mean()
    usual = state.prior.mean()
    at, destination, ready, due = past.windows
    most_kg = grid.weight_kg.max()
    most_m3 = grid.volume_m3.max()
    full_load_usd = most_kg * usual.income_usd.sum() / usual.weight_kg.sum() if usual.income_usd.any() else 1.0
    load = np.maximum(demand.weight_kg / most_kg, demand.volume_m3 / most_m3)
    income = demand.income_usd / full_load_usd
    alive = ready < due
    now = ready < state.end
    soon = ready < 2 * state.end - state.tick

    def by_lane(amount: Floats, items: Mask) -> Floats:
        lanes = lanes_of(at[alive], destination[alive], grid.airports)
        return np.tanh(np.bincount(lanes, (amount * items)[alive], grid.airports * (grid.airports - 1)) / 2)

    return {
        **{"waiting": by_lane(load, now), "waiting_income": by_lane(income, now)},
        **{"urgent": by_lane(load, now & (due <= state.end)), "under_way": by_lane(load, past.under_way)},
        **{"next": by_lane(load, soon & ~now), "next_income": by_lane(income, soon & ~now)},
        **{"later": by_lane(load, ~soon), "later_income": by_lane(income, ~soon)},
        **{"item_airport": at / (grid.airports - 1), "item_destination": destination / (grid.airports - 1)},
        **{"item_ready": ready / grid.ticks, "item_due": state.bookings.windows.due / grid.ticks},
        **{"item_weight": np.tanh(demand.weight_kg / most_kg), "item_volume": np.tanh(demand.volume_m3 / most_m3)},
        **{"item_income": np.tanh(income), "item_mandatory": state.belief.chance_mandatory},
        **{"item_revealed": state.revealed, "item_under_way": past.under_way, "item_delivered": past.delivered},
    }
