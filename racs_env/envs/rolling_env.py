"""RACSRolling-v0: recover day by day, as demand is revealed."""

import os
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from racs_env.demand.sources import Source
from racs_env.envs import diagram
from racs_env.envs.base import DEFAULT_INSTANCE, Action, CargoEnv, Info, Step
from racs_env.envs.market import FORECASTS
from racs_env.envs.observation import Observation
from racs_env.envs.outlook import outlook
from racs_env.envs.shown import noting_shown
from racs_env.problem.bookings import Bookings
from racs_env.problem.instance import Instance
from racs_env.problem.plan import Plan
from racs_env.problem.scenario import Scenario
from racs_env.problem.schedule import Flight, Schedule
from racs_env.problem.spacetime import Ints
from racs_env.recovery.annealer import Annealer, fast_iterations
from racs_env.recovery.repair import idle_schedule
from racs_env.rolling import Belief, State
from racs_env.rolling.believing import ForecastSource, belief_from
from racs_env.rolling.decisions import take
from racs_env.rolling.episode import Episode
from racs_env.rolling.periods import DEFAULT_PERIOD_H, Periods
from racs_env.rolling.replanning import checked_effort
from racs_env.rules import first_stage_cost, price
from racs_env.rules.pricing import accrued_usd
from racs_env.support import checks
from racs_env.support.errors import InputError, UnflyableError, located
from racs_env.support.files import PathLike

ScheduleSource = Schedule | Iterable[Flight] | PathLike | Callable[[Instance], Schedule]


class RacsRollingEnv(CargoEnv):
    """`RACSRolling-v0`. The schedule is committed. Each step is a period, whose flights the agent fixes.

    **Observation.** A flat dict of `float32` arrays between 0 and 1, of what is known by then. Loads are in aircraft,
    and money is in the income of a mean full load; both go through tanh. An item that is not revealed has its expected
    size and income, given those that are.

    - `time`, the share of the horizon that has passed. `late_crew_factor`, as f / (1 + f).
    - By aircraft: `aircraft_airport`, one-hot, and `aircraft_free`, the share of the period until it can leave there.
    - By leg: `crews` and `next_crews`, those that are scheduled in this period and in the next.
    - By lane, from where the cargo now is: `waiting`, what can leave in this period; of that, `urgent` is due in
      it; `under_way`; `next`, what is ready in the next period, and `later`. Also `waiting_income`, `next_income` and
      `later_income`.
    - By entry of the action: `open`, whether there is such a flight; `scheduled`; and `planned`, the standing plan's
      flights, which never need repair.
    - By item: `item_airport`, `item_destination`, `item_ready`, `item_due`, `item_weight`, `item_volume`,
      `item_income`, `item_mandatory`, `item_revealed`, `item_under_way` and `item_delivered`.

    **Action.** A bit for each tick of the period, leg and type: see `flights`, `encode` and `decode`. The env loads
    those flights. It drops any that cannot be flown, and changes as few as it can where cargo under way or an end
    position needs that. `step` also takes a `Plan` or a `Schedule`, such as a controller makes of `state`.

    **Reward.** In USD: what the cargo that leaves on its last flight earns, less the period's flights and recovery. The
    first step also pays the first-stage cost, and the last any penalty. They add up to `plan`'s profit.

    **Info.** The same floats at every step and at `reset`: `hour`, `repaired`, and so far the `flights`, the items
    `delivered`, those `under_way`, `missed_mandatory` (at the last step) and the `profit`.

    Args:
        instance: As in `CargoEnv`.
        schedule: A `Schedule` or its file; or a policy, which is a function from the episode's `instance` to one. By
            default it is the annealer's best for the mean forecast. `reset(options={"schedule": …})` overrides it.
        period_h: The hours between decisions.
        notice_h: Items that are ready up to so many hours after a period are known in it too.
        forecast: `exact` or `in-sample`, as in `CargoEnv`; or any forecast that `RollingRecovery` takes.
        loading: The effort for loading: `none` (the quickest), `fast`, `thorough` or some iterations.
        **options: The others of `CargoEnv`. The option `scenario` of `reset` may also be a `Scenario`.

    Raises:
        InputError: If an option or an action is malformed.
    """

    def __init__(
        self,
        instance: Source = DEFAULT_INSTANCE,
        schedule: ScheduleSource | None = None,
        *,
        period_h: float = DEFAULT_PERIOD_H,
        notice_h: float = 0,
        forecast: str | ForecastSource = "exact",
        loading: str | int = "none",
        **options: Any,
    ) -> None:
        named = isinstance(forecast, str) and forecast in FORECASTS
        super().__init__(instance, forecast=forecast if named else "exact", **options)  # type: ignore[arg-type]
        self.periods = Periods(period_h, notice_h)
        self.loading = checked_effort(loading)
        self._believed = None if named else forecast
        self._policy = self._schedule_source(schedule)
        self._prepared: tuple[Bookings, Belief] | None = None
        self._scheduled: tuple[Belief, Schedule] | None = None
        self._options: dict[str, Any] = {}
        self._width = int(np.diff([*self.periods.starts(self.network), self.network.ticks]).max())
        prior = self._prior()
        self._profit = 0.0
        self._episode = Episode(idle_schedule(self.network), prior.mean(), prior, self.periods)
        self.action_space = spaces.MultiBinary(len(self._arcs))
        boxes = {name: spaces.Box(0, 1, seen.shape, np.float32) for name, seen in self._observe().items()}
        self.observation_space = noting_shown(spaces.Dict({**boxes}), self._market)

    @property
    def state(self) -> State:
        """All that is known now, as a controller is given it."""
        return self._episode.state

    @property
    def schedule(self) -> Schedule:
        """This episode's."""
        return self.state.schedule

    @property
    def plan(self) -> Plan:
        """The standing plan; once the episode is over, all that was flown and carried."""
        return self.state.plan

    @property
    def scenario(self) -> Scenario:
        """The true demand, once the episode is over."""
        if not self._episode.finished:
            raise InputError("the scenario is not revealed until the episode is over; `state.known` is what is")
        return self._episode.scenario

    @property
    def flights(self) -> Sequence[Flight | None]:  # type: ignore[override]
        """The flight that each entry of an action stands for in this period, or None where there is none."""
        flights = self.network.spacetime.flights
        return [flights[arc] if arc >= 0 else None for arc in self._arcs.tolist()]

    @property
    def _arcs(self) -> Ints:
        by_tick = self.network.spacetime.arc_at[:, :, self.state.tick : self.state.end].T
        return np.pad(by_tick, ((0, self._width - len(by_tick)), (0, 0), (0, 0)), constant_values=-1).ravel()

    def encode(self, flights: Iterable[Flight] | Plan) -> Action:
        """The action that asks for those of the `flights`, or of a plan's, that leave in this period."""
        bits = super().encode(flights.flights if isinstance(flights, Plan) else flights)
        return np.append(bits, np.int8(0))[self._arcs]

    def decode(self, action: Any) -> Schedule:
        """The flights that `action` asks for in this period, before any repair."""
        arcs = self._arcs[self._asked(action, len(self._arcs))]
        return Schedule(self.network.spacetime.flights_of(arcs[arcs >= 0]))

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Observation, Info]:
        options = dict(checks.keys(options or {}, [], ["scenario", "schedule"]))
        self._options = {"schedule": self._schedule_source(options.pop("schedule", None))}
        if isinstance(options.get("scenario"), Scenario):
            self._options["scenario"] = options.pop("scenario")
        observation, _ = super().reset(seed=seed, options=options)
        return observation, self._info(repaired=False, missed=0)

    def step(self, action: Any) -> Step:
        self._require_running()
        if isinstance(action, Plan | Schedule):
            plan, fault = take(self.state, action, self.loading)
        else:
            plan, fault = take(self.state, self.decode(action), self.loading)
            if (self._arcs[np.nonzero(action)] < 0).any():
                fault = UnflyableError("the action asks for a flight that does not exist: see `open`")
        if fault and self.on_unflyable == "raise":
            raise fault
        self._episode.advance(plan)
        state = self.state
        before = self._profit
        missed = 0
        if self._episode.finished:
            money = price(state.bookings, state.schedule, self.scenario, plan, penalty_usd=self.penalty_usd)
            self._running = False
            self._profit = money.profit
            missed = len(money.missed)
        else:
            done = state.past.flown.only(state.past.delivered).plan(state.bookings)
            self._profit = accrued_usd(state.bookings, state.schedule, state.known, done)
        return self._observe(), self._profit - before, not self._running, False, self._info(bool(fault), missed)

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        draw = diagram.as_text if self.render_mode == "ansi" else diagram.as_pixels
        state = self.state
        return draw(self.network, state.schedule, state.plan, state.known.late_crew_factor, state.now_h)

    def _info(self, repaired: bool, missed: int) -> Info:
        past = self.state.past
        counts = {"flights": len(past.flown.arcs), "delivered": past.delivered.sum(), "under_way": past.under_way.sum()}
        info = {"hour": self.state.now_h, "repaired": repaired, **counts, "missed_mandatory": missed}
        return {name: float(value) for name, value in (info | {"profit": self._profit}).items()}

    def _observe(self, revealed: Sequence[Scenario] = ()) -> Observation:
        return outlook(self.state, self._arcs)

    def _begin(self) -> None:
        self._running, prior = False, self._prior()
        source = self._options["schedule"]
        if source is not None:
            schedule = self._made(source, prior)
        else:
            if self._scheduled is None or self._scheduled[0] is not prior:
                self._scheduled = prior, self._made(self._policy, prior)
            schedule = self._scheduled[1]
        seed = int(self.np_random.integers(2**63))
        scenario = self._options.pop("scenario", None) or self._reveal(1)[0]
        self._episode = Episode(schedule, scenario, prior, self.periods, seed)
        self._profit = 0.0
        self._running = True

    def _prior(self) -> Belief:
        """It is kept for as long as the bookings are."""
        if self._prepared is None or self._prepared[0] is not self._market.bookings:
            exact = self._believed is None and self.forecast == "exact" and self.split != "test"
            bookings = self._market.bookings
            prior = belief_from(bookings, self._market.demand) if exact else belief_from(self.instance, self._believed)
            self._prepared = bookings, prior
        return self._prepared[1]

    def _schedule_source(self, source: ScheduleSource | None) -> Schedule | Callable[[Instance], Schedule] | None:
        if source is None or callable(source):
            return source
        from racs_env.io.formats.schedule_table import read_schedule  # `import racs_env` does not load `io`

        schedule = read_schedule(source, self.network) if isinstance(source, str | os.PathLike) else Schedule(source)
        with located("schedule"):
            first_stage_cost(self.network, schedule)
        return schedule

    def _made(self, source: Schedule | Callable[[Instance], Schedule] | None, prior: Belief) -> Schedule:
        if source is not None:
            with located("the schedule's policy"):
                return Schedule(source(self.instance)) if callable(source) else source
        grid = self.network.spacetime
        annealer = Annealer(prior.bookings, prior.mean(), hindsight=True)
        idle = grid.sorted_arcs_of(idle_schedule(self.network))
        return Schedule(
            grid.flights_of(annealer.improve(annealer.empty(idle), idle[:0], fast_iterations(self.network)).arcs)
        )

    def _forget_the_future(self, rng: np.random.Generator) -> None:
        super()._forget_the_future(rng)
        if not self._episode.finished:
            (self._episode.scenario,) = self.state.belief.sample(rng, 1)
