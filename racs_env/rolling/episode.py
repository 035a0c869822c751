"""One run of the horizon, period by period. This is the only place that holds the true demand."""

from dataclasses import replace
from typing import Any

import numpy as np

from racs_env.problem.bookings import Bookings
from racs_env.problem.plan import Plan
from racs_env.problem.scenario import AMOUNTS, Scenario
from racs_env.problem.schedule import Flight, Schedule
from racs_env.problem.spacetime import Ints, Mask
from racs_env.rolling.belief import Belief
from racs_env.rolling.periods import Periods
from racs_env.rolling.state import State
from racs_env.rules import first_stage_cost


class Episode:
    """`state` is what is known now. `intended` has, for each period so far, the standing flights after its decision."""

    def __init__(
        self,
        schedule: Schedule,
        scenario: Scenario,
        prior: Belief,
        periods: Periods,
        seed: int = 0,
        stop: Ints | None = None,
    ) -> None:
        bookings = prior.bookings
        bookings.check_scenario(scenario)
        first_stage_cost(bookings.network, schedule)  # compiled code must never see unflyable flights
        self.scenario = scenario
        self.periods = periods
        self.intended: list[tuple[Flight, ...]] = []
        self.repairs = 0  # decisions that could not be taken as they were
        self.seconds = 0.0
        stop = np.zeros(1, dtype=np.int64) if stop is None else stop
        plan = Plan(schedule.flights, {})
        self.state = State(
            bookings, schedule, **self._known_at(bookings, 0), plan=plan, prior=prior, seed=seed, stop=stop
        )

    @property
    def finished(self) -> bool:
        return self.state.tick == self.state.network.ticks

    def advance(self, plan: Plan) -> None:
        """Fly this period of a new standing plan, and reveal the next."""
        self.intended.append(tuple(plan.flights))
        self.state = replace(self.state, plan=plan, **self._known_at(self.state.bookings, self.state.end))

    def _known_at(self, bookings: Bookings, tick: int) -> dict[str, Any]:
        network = bookings.network
        periods = self.periods
        revealed = periods.revealed(bookings, tick)
        revealed.flags.writeable = False
        times = {"tick": tick, "end": periods.end(network, tick), "sight": periods.sight(network, tick)}
        return {**times, "revealed": revealed, "known": censored(bookings, self.scenario, revealed)}


def censored(bookings: Bookings, scenario: Scenario, revealed: Mask) -> Scenario:
    """With the other items as no-shows, and without the name and probability that would give it away."""
    weight, volume, income = (getattr(scenario, name) * revealed for name in AMOUNTS)
    mandatory = [item for item in scenario.mandatory if revealed[bookings.item_index[item]]]
    return Scenario(1, weight, volume, income, mandatory, scenario.late_crew_factor)
