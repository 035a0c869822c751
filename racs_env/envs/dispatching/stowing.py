"""`recovery="none"` for many rows in one compiled call: the annealer loads their flights, and each load is audited."""

from collections.abc import Sequence

import numpy as np

from racs_env.envs.dispatching.audit import FAULTS, audit_plan
from racs_env.envs.dispatching.chart import Chart
from racs_env.envs.dispatching.dispatcher import Dispatcher
from racs_env.envs.dispatching.rows import Rows
from racs_env.problem.memo import per_network
from racs_env.problem.network import Network
from racs_env.problem.scenario import Scenario
from racs_env.problem.spacetime import Floats, Ints
from racs_env.recovery.annealer import is_large
from racs_env.recovery.annealer.airline import Airline, airline, crew_rows
from racs_env.recovery.annealer.cooling import Params, anneal, loading_iterations
from racs_env.recovery.annealer.grafts import NO_DONORS, Donors
from racs_env.recovery.annealer.jit import Records, entry_point
from racs_env.recovery.annealer.manifest import Extremes, extremes_of, shortlist
from racs_env.recovery.repair import has_duties
from racs_env.rules import Breakdown
from racs_env.support.errors import InvalidPlanError
from racs_env.support.slicing import in_slices

LOADS_A_THREAD = 3  # fewer are done before another thread has woken
FIGURES = (*(name for name in Breakdown._fields if name != "missed"), "value", "profit", "missed_mandatory")
_AUDITED = [*map(FIGURES.index, ("income", "fixed_cost", "variable_cost", "holding_cost", "first_stage_cost"))]
_AUDITED += map(FIGURES.index, ("carried", "kept", "value", "profit"))


def can_stow(network: Network, scenario: Scenario) -> bool:
    """The audit knows neither mandatory items nor a scenario's own rules."""
    return not scenario.mandatory and network.spacetime.under(scenario) is network.spacetime and _suits(network)


@per_network
def _suits(network: Network) -> bool:
    """Nor does it know partners, transfer fees, stays, locks or flight numbers. A large plan is loaded in patches."""
    grid = network.spacetime
    has_rules = grid.partner_ids or grid.transfer_usd_kg.any() or grid.number_usd or has_duties(grid)
    return not (has_rules or is_large(network, reroute=False))


def stow(dispatcher: Dispatcher, which: Ints, scenarios: Sequence[Scenario], jobs: int | None) -> Floats:
    """By row: the FIGURES of the plan that `SearchRecovery("none")` gives. Each scenario must pass `can_stow`.

    Raises:
        InvalidPlanError: If a plan breaks a rule.
    """
    grid = dispatcher.network.spacetime
    figures = np.zeros((len(which), len(FIGURES)))
    amounts = np.array([(scenario.weight_kg, scenario.volume_m3, scenario.income_usd) for scenario in scenarios])
    tables = airline(grid), extremes_of(grid), crew_rows(grid), NO_DONORS
    params = Params(0, 0, False, 0, dispatcher.chart.ticks, 1.0, 0.0, 0.0)

    def stow_some(some: slice) -> None:
        fault, audited = stow_rows(dispatcher.chart, dispatcher.rows, which[some], amounts[some], params, *tables)
        if fault:
            raise InvalidPlanError(f"a plan is invalid: {FAULTS[fault]}")
        figures[some, _AUDITED] = audited

    in_slices(stow_some, len(which), LOADS_A_THREAD, jobs)
    return figures


@entry_point
def stow_rows(
    chart: Chart,
    rows: Rows,
    which: Ints,
    amounts: Floats,
    params: Params,
    airline: Airline,
    extremes: Extremes,
    crews: Records,
    donors: Donors,
) -> tuple[int, Floats]:
    """The first fault, and the audited figures. The late-crew factor plays no part, since every flight has its crew."""
    figures = np.zeros((len(which), 9))
    no_bonus = np.zeros(0)
    never = np.zeros(1, np.int64)
    for place, row in enumerate(which):
        windows = rows.windows[row]
        arcs = np.sort(rows.flown[row, : rows.episodes[row].flights])
        items, numbers, item_usd, usd_kg_tick = shortlist(extremes, windows, windows, amounts[place], no_bonus)
        iterations = loading_iterations(len(arcs), len(items))
        own = Params(iterations, *params[1:6], item_usd, usd_kg_tick, *params[8:])
        aboard = np.zeros((len(items) // 64 + 1, len(arcs)), np.int64)
        flown, loaded, _, _ = anneal(airline, items, crews[arcs], crews[arcs], aboard, donors, own, never)
        for f in range(len(flown)):
            for word in range(len(aboard)):
                aboard[word, np.searchsorted(arcs, flown[f].arc)] = loaded[word, f]
        fault, income, fixed, variable, holding, first_stage, carried = audit_plan(
            chart, windows, amounts[place], numbers, arcs, aboard
        )
        if fault:
            return fault, figures
        value = income - fixed - variable - holding
        audited = income, fixed, variable, holding, first_stage, 1.0 * carried, 1.0 * len(arcs)
        for column, figure in enumerate((*audited, value, value - first_stage)):
            figures[place, column] = figure
    return 0, figures
