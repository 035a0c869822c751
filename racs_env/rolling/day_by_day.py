"""Day-by-day recovery as a whole: a controller, run through the periods."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from racs_env.problem.bookings import Bookings
from racs_env.problem.plan import Plan
from racs_env.problem.scenario import Scenario
from racs_env.problem.schedule import Schedule
from racs_env.recovery.annealer import warm_up
from racs_env.rolling.belief import Belief
from racs_env.rolling.believing import ForecastSource, belief_from
from racs_env.rolling.consensus import Consensus
from racs_env.rolling.controllers import Controller, Keep, Myopic, RollingHorizon
from racs_env.rolling.decisions import take
from racs_env.rolling.episode import Episode
from racs_env.rolling.periods import DEFAULT_PERIOD_H, Periods
from racs_env.support import checks
from racs_env.support.budget import Budget
from racs_env.support.errors import InputError, located

CONTROLLERS: Mapping[str, Any] = {"keep": Keep, "myopic": Myopic, "forecast": RollingHorizon, "consensus": Consensus}


def controller_named(name: str, /, **options: Any) -> Controller:
    kind = CONTROLLERS[checks.known(name, CONTROLLERS, "controller")]
    with located(f"controller {name}"):
        return kind(**checks.keys(options, *checks.parameters(kind)))


@dataclass(frozen=True)
class RollingRecovery:
    """Recovery that learns the demand period by period. It is a `Recovery`, for `solvers.score` and `recover_all`.

    A period's decision depends on what has been revealed, the forecast and the seed, and on nothing else. The plan
    leaves any mandatory item that was revealed too late, and `price` then needs a `penalty_usd`.

    Attributes:
        controller: `keep`, `myopic`, `forecast` (the default), `consensus`, or any `Controller`.
        forecast: What it believes: a list of scenarios; an instance or file that has them, with the same items; a
            generated instance's `draw.demand`; or a `DemandModel`, which draws around the instance's scenarios. By
            default it is the instance's other scenarios: the one that is being recovered is left out.
        period_h: The hours between decisions; 24 by default.
        notice_h: Items that are ready up to so many hours after a period are known in it too; 0 by default.
        seed: Of the controller's random choices; 0 by default.

    Raises:
        InputError: If the controller is unknown, or a number is out of range.
    """

    controller: str | Controller = "forecast"
    forecast: ForecastSource | None = None
    period_h: float = DEFAULT_PERIOD_H
    notice_h: float = 0
    seed: int = 0

    def __post_init__(self) -> None:
        checks.function(self._controller, "the controller")
        Periods(self.period_h, self.notice_h)
        checks.assign(self, seed=checks.whole(self.seed, "seed"))

    @property
    def _controller(self) -> Controller:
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
        warm_up()
        prior = belief_from(bookings, self.forecast)
        budget = budget or Budget()
        if type(self._controller) in CONTROLLERS.values():
            return budget.map(lambda s: self._run(schedule, s, prior, budget), scenarios, on_progress)
        episodes = []
        for scenario in scenarios:
            episodes.append(self._run(schedule, scenario, prior, budget))
            if on_progress:
                on_progress(len(episodes))
        return episodes

    def _run(self, schedule: Schedule, scenario: Scenario, prior: Belief, budget: Budget) -> Episode:
        periods = Periods(self.period_h, self.notice_h)
        if self.forecast is None:
            prior = self._left_out(scenario, prior, periods)
        episode = Episode(schedule, scenario, prior, periods, self.seed, budget.stop)
        began = time.perf_counter()
        while not episode.finished:
            budget.stop[0] |= budget.spent
            decision = self._controller(episode.state)
            with located(f"the controller's decision at {episode.state.now_h:g} h"):
                taken = take(episode.state, decision)
            episode.advance(taken.plan)
            episode.repairs += taken.fault is not None
        episode.seconds = time.perf_counter() - began
        return episode

    def _left_out(self, scenario: Scenario, prior: Belief, periods: Periods) -> Belief:
        """A forecast that holds the true demand would let the controller see ahead."""
        prior.bookings.check_scenario(scenario)
        others = prior.without(scenario)
        if others:
            return others
        if isinstance(self._controller, Myopic) or periods.revealed(prior.bookings, 0).all():
            return prior
        raise InputError(
            "the instance has no other scenario to forecast from than the one that is recovered; "
            "give a forecast with --forecast, or draw scenarios with --weight-sd, --lane-sd or --no-show"
        )
