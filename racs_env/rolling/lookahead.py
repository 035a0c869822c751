"""The deterministic look-ahead: the best plan from a state, if the rest of the demand were known."""

from dataclasses import replace
from functools import partial

import numpy as np

from racs_env.problem.plan import Plan
from racs_env.problem.scenario import AMOUNTS, Scenario
from racs_env.problem.spacetime import Floats, Mask
from racs_env.recovery.annealer import Solution
from racs_env.recovery.annealer.manifest import bonus_unit_usd
from racs_env.recovery.annealer.residual import ResidualAnnealer
from racs_env.recovery.efforts import SearchRecovery, iterations_for
from racs_env.rolling.state import State
from racs_env.rules import DEFAULT_PENALTY_USD
from racs_env.support import checks
from racs_env.support.errors import InputError

Effort = str | int | None

LOOKAHEAD_H = 96  # beyond what is revealed. Later flights stay as they stand, so effort does not grow with the horizon


def checked_effort(effort: Effort) -> Effort:
    if effort in ("exact", "polished"):
        raise InputError(f"{effort} recovery has no day-by-day form; choose fast, thorough or a number of iterations")
    return None if effort is None else SearchRecovery(effort).effort


def replan(state: State, scenario: Scenario, effort: Effort = None, mandatory: Floats | None = None) -> Plan:
    """The best plan that the annealer finds, if the items that are not revealed turn out as in a scenario.

    Args:
        state: Gives the past, what is revealed, and the standing plan, from which the annealer starts.
        scenario: The demand to assume, such as `state.belief.mean()`. Revealed items are taken from the state.
        effort: `none` keeps the standing flights, and only loads them. Else `fast`, `thorough` or some iterations. By
            default it is `fast`; or `thorough`, as in a two-stage score, if this period is the only one.
        mandatory: By item, the probability that it is mandatory; by default as in the scenario.

    Returns:
        A whole plan, past included, which a controller can return as its decision.

    Raises:
        InputError: If the scenario does not fit the bookings, or the effort is unknown.
    """
    checks.typed(State, state, "state").bookings.check_scenario(scenario)
    if mandatory is None:
        mandatory = state.bookings.must_carry(scenario).astype(float)
    chances = np.where(state.revealed, state.bookings.must_carry(state.known), mandatory)
    weight, volume, income = (np.where(state.revealed, getattr(state.known, n), getattr(scenario, n)) for n in AMOUNTS)
    assumed = replace(state.known, weight_kg=weight, volume_m3=volume, income_usd=income)
    annealer = ResidualAnnealer(state.past, assumed, stakes(state, assumed, chances))
    best = improved(state, annealer, annealer.start_with(state.rest), checked_effort(effort))
    return state.past.followed_by(annealer.arrays(best)).plan(state.bookings)


def stakes(state: State, scenario: Scenario, chances: Floats | Mask) -> Floats:
    """The annealer's bonuses for items that may be mandatory. While that is a gamble, each is worth the penalty."""
    units = DEFAULT_PENALTY_USD / bonus_unit_usd(state.network, scenario) if state.end < state.network.ticks else 1
    return chances.astype(np.float64) * max(units, 1.0)


def window(state: State) -> tuple[int, int]:
    """The ticks in which a plan is searched."""
    return state.tick, min(state.sight + state.network.tick_after(LOOKAHEAD_H), state.network.ticks)


def improved(
    state: State, annealer: ResidualAnnealer, start: Solution, effort: Effort, reroute: bool = True
) -> Solution:
    first, last = window(state)
    if effort is None:
        effort = "thorough" if state.is_only_period else "fast"
    iterations = iterations_for(effort, annealer, len(start.arcs), last - first)
    reroute = reroute and effort != "none"
    anneal = partial(annealer.improve, schedule=state.crews, seed=first, window=(first, last))
    best = anneal(start, iterations=iterations, reroute=reroute, stop=state.stop)
    if state.stop[0]:  # the standing flights are loaded, however little time there is
        loaded = anneal(start, iterations=iterations_for("none", annealer, len(start.arcs)), reroute=False)
        return max(best, loaded, key=lambda solution: solution.value)
    return best
