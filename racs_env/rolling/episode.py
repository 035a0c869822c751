"""Running a controller through the periods. An `Episode` is the only place that holds the true demand."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from racs_env.problem.bookings import Bookings
from racs_env.problem.compiler import rule_records
from racs_env.problem.instance import Instance
from racs_env.problem.plan import Plan
from racs_env.problem.scenario import AMOUNTS, Scenario
from racs_env.problem.schedule import Flight, Schedule
from racs_env.problem.spacetime import Ints, Mask
from racs_env.recovery.annealer import warm_up
from racs_env.recovery.nearest import still_flyable
from racs_env.rolling.belief import Belief, ForecastSource, belief_from
from racs_env.rolling.controllers import CONTROLLERS, Controller, Myopic, controller_named
from racs_env.rolling.decisions import take
from racs_env.rolling.periods import DEFAULT_PERIOD_H, Periods, check_dated
from racs_env.rolling.state import State
from racs_env.rules import first_stage_cost
from racs_env.support import checks
from racs_env.support.budget import Budget
from racs_env.support.errors import InputError, NoSolutionError, located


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
        flights = _first_flights(bookings, schedule, scenario)
        known = self._known_at(bookings, 0)
        self.state = State(bookings, schedule, **known, plan=Plan(flights, {}), prior=prior, seed=seed, stop=stop)

    @property
    def finished(self) -> bool:
        return self.state.tick == self.state.network.ticks

    def advance(self, plan: Plan, *, is_repaired: bool = False) -> None:
        """Fly this period of a new standing plan, and reveal the next."""
        self.repairs += is_repaired
        self.intended.append(tuple(plan.flights))
        self.state = replace(self.state, plan=plan, **self._known_at(self.state.bookings, self.state.end))

    def _known_at(self, bookings: Bookings, tick: int) -> dict[str, Any]:
        """The fields of the state that time changes."""
        revealed = self.periods.revealed(bookings, tick)
        revealed.flags.writeable = False
        return {
            "tick": tick,
            "end": self.periods.end(bookings.network, tick),
            "sight": self.periods.sight(bookings.network, tick),
            "revealed": revealed,
            "known": censored(bookings, self.scenario, revealed),
        }


class Player(ABC):
    """In place of a controller: it plays a whole episode through a day-by-day env, which hides the true demand."""

    @abstractmethod
    def play(self, episode: Episode, before_each: Callable[[], None]) -> None:
        """To its end, with a call `before_each` decision."""


def _first_flights(bookings: Bookings, schedule: Schedule, scenario: Scenario) -> Sequence[Flight]:
    """As much of the schedule as the scenario's disruptions leave."""
    if not rule_records(scenario):
        return schedule.flights
    grid = bookings.network.spacetime.under(scenario)
    try:
        return grid.flights_of(still_flyable(grid, grid.sorted_arcs_of(schedule)))
    except NoSolutionError as error:
        raise NoSolutionError(f"the disruptions of a scenario leave no plan: {error}") from None


def censored(bookings: Bookings, scenario: Scenario, revealed: Mask) -> Scenario:
    """With the other items as no-shows, and without the name and probability that would give it away.

    Its disruptions and partner factors stay, since those are known from hour 0.
    """
    amounts = {name: getattr(scenario, name) * revealed for name in AMOUNTS}
    mandatory = [item for item in scenario.mandatory if revealed[bookings.item_index[item]]]
    return replace(scenario, probability=1, name=None, mandatory=mandatory, **amounts)


@dataclass(frozen=True)
class RollingRecovery:
    """Recovery that learns the demand period by period. It is a `Recovery`, for `solvers.score` and `recover_all`.

    A period's decision depends on what has been revealed, the forecast and the seed, and on nothing else. The plan
    leaves any mandatory item that was revealed too late, and `price` then needs a `penalty_usd`.

    Attributes:
        controller: `keep`, `myopic`, `forecast` (the default), `consensus`, any `Controller`, or a `policies.Agent` of
            `RACSRolling-v1`.
        forecast: The distribution of demand that the controller is given: a list of scenarios; an instance or file
            with the same items; a generated instance's `draw.demand`; or a `DemandModel`, which draws around the
            instance's scenarios. By default it is the instance's scenarios, without the one that is being recovered.
        period_h: The hours between decisions; 24 by default.
        notice_h: Items that are ready up to so many hours after a period are known in it too; 0 by default.
        seed: Of the controller's random choices; 0 by default.

    Raises:
        InputError: If the controller is unknown, a number is out of range, or the instance `repeats`.
    """

    controller: str | Controller | Player = "forecast"
    forecast: ForecastSource | None = None
    period_h: float = DEFAULT_PERIOD_H
    notice_h: float = 0
    seed: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.controller, Player):
            checks.function(self._controller, "the controller")
        Periods(self.period_h, self.notice_h)
        checks.assign(self, seed=checks.whole(self.seed, "seed"))

    @property
    def _controller(self) -> Any:
        return controller_named(self.controller) if isinstance(self.controller, str) else self.controller

    def __call__(self, bookings: Bookings, schedule: Schedule, scenario: Scenario) -> Plan:
        return self.episodes(bookings, schedule, [scenario])[0].state.plan

    def episodes(
        self,
        bookings: Bookings,
        schedule: Schedule,
        scenarios: Sequence[Scenario],
        budget: Budget | None = None,
        on_progress: Callable[[int], None] | None = None,
    ) -> list[Episode]:
        """A finished episode for each scenario. The built-in controllers use every core, and yours this thread."""
        check_dated(bookings.network)
        warm_up()
        prior = belief_from(bookings, self.forecast)
        budget = budget or Budget()
        if type(self._controller) in CONTROLLERS.values():
            return budget.map(lambda s: self._run(bookings, schedule, s, prior, budget), scenarios, on_progress)
        episodes = []
        for scenario in scenarios:
            episodes.append(self._run(bookings, schedule, scenario, prior, budget))
            if on_progress:
                on_progress(len(episodes))
        return episodes

    def _run(
        self, bookings: Bookings, schedule: Schedule, scenario: Scenario, prior: Belief, budget: Budget
    ) -> Episode:
        periods = Periods(self.period_h, self.notice_h)
        if self.forecast is None and isinstance(bookings, Instance):
            prior = self._left_out(bookings, scenario, prior, periods)
        episode = Episode(schedule, scenario, prior, periods, self.seed, budget.stop)
        began = time.perf_counter()

        def watch_the_clock() -> None:
            if budget.spent:
                budget.stop[0] = 1

        if isinstance(self.controller, Player):
            self.controller.play(episode, watch_the_clock)
        while not episode.finished:
            watch_the_clock()
            decision = self._controller(episode.state)
            with located(f"the controller's decision at {episode.state.now_h:g} h"):
                taken = take(episode.state, decision)
            episode.advance(taken.plan, is_repaired=taken.fault is not None)
        episode.seconds = time.perf_counter() - began
        return episode

    def _left_out(self, instance: Instance, scenario: Scenario, prior: Belief, periods: Periods) -> Belief:
        """A forecast that holds the true scenario would let the controller see ahead.

        One that has the same demand under other disruptions is another scenario, and stays.
        """
        prior.bookings.check_scenario(scenario)
        rules = rule_records(scenario)
        others = prior.without(scenario, but=[each for each in instance.scenarios if rule_records(each) != rules])
        if others:
            return others
        if isinstance(self._controller, Myopic) or periods.revealed(prior.bookings, 0).all():
            return prior
        raise InputError(
            "the instance has no other scenario to forecast from than the one that is recovered; "
            "give a forecast with --forecast, or draw scenarios with --weight-sd, --lane-sd or --no-show"
        )
