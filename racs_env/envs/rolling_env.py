"""RACSRolling-v0 and -v1: recover day by day, as demand is revealed."""

import os
from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces

from racs_env.demand.hazards import Hazards
from racs_env.demand.sources import Source
from racs_env.envs.base import DEFAULT_INSTANCE, Action, CargoEnv, Info, Observation, Step
from racs_env.envs.market import FORECASTS
from racs_env.problem.instance import Instance
from racs_env.problem.plan import Plan
from racs_env.problem.scenario import Scenario
from racs_env.problem.schedule import Flight, Schedule
from racs_env.problem.spacetime import Floats, Ints, Mask
from racs_env.recovery.annealer import Annealer, fast_iterations
from racs_env.recovery.repair import idle_schedule
from racs_env.rolling import State
from racs_env.rolling.belief import ForecastSource, belief_from
from racs_env.rolling.decisions import take
from racs_env.rolling.episode import Episode
from racs_env.rolling.lookahead import checked_effort
from racs_env.rolling.periods import DEFAULT_PERIOD_H, Periods, check_dated
from racs_env.rules import first_stage_cost, price
from racs_env.rules.pricing import accrued_usd
from racs_env.support import checks
from racs_env.support.errors import InputError, UnflyableError, located
from racs_env.support.files import PathLike

Scheduler = Callable[[Instance], Schedule]
ScheduleSource = Schedule | Iterable[Flight] | PathLike | Scheduler


class RacsRollingEnv(CargoEnv):
    """`RACSRolling-v0`. The schedule is committed. Each step is a period, whose flights the agent fixes.

    **Observation.** A flat dict of `float32` arrays between 0 and 1, of what is known by then. Loads are in aircraft,
    and money is in the income of a mean full load; both go through tanh. An item that is not revealed has its expected
    size and income, given those that are.

    - `time`, the share of the horizon that has passed. `late_crew_factor`, as f / (1 + f).
    - By aircraft: `aircraft_airport`, one-hot, and `aircraft_free`, the share of the period until it can leave there.
    - By leg: `crews` and `next_crews`, those that are scheduled in this period and in the next.
    - By lane, from where the cargo is now. `waiting` can leave in this period, and `urgent` is the part of it that is
      due in this period. `under_way` has left its origin. `next` is ready in the next period, and `later` after that.
      `waiting_income`, `next_income` and `later_income` are what those loads pay.
    - By entry of the action. `open`: there is such a flight. `scheduled`: it has a crew. `planned`: it is in the
      standing plan, whose flights never need repair.
    - By item: `item_airport`, `item_destination`, `item_ready`, `item_due`, `item_weight`, `item_volume`,
      `item_income`, `item_mandatory`, `item_revealed`, `item_under_way` and `item_delivered`.

    These are added only where the instance has the rule. A scenario's disruptions and factors count from hour 0.

    - With locked flights: `locked`, by entry of the action.
    - With closures or stays, for this period and then for the next. `closed` is by leg: the share of its flights that
      the scenario forbids. `staying` is by type and airport: the most aircraft that must stay there at once.
    - With partner flights, for this period and then for the next: `partner_room`, their capacity by lane.

    **Action.** A bit for each tick of the period, leg and type: see `flights`, `encode` and `decode`. The env loads
    those flights. It drops any that cannot be flown, and changes as few as it can where cargo under way, a stay, a
    lock or an end position needs that.
    `step` also takes a `Plan` or a `Schedule`, such as a controller makes of `state`.

    **Reward.** In USD: what the cargo that leaves on its last flight earns, less the period's flights and recovery. The
    first step also pays the first-stage cost, and the last any penalty. They add up to `plan`'s profit.

    **Info.** The same floats at every step and at `reset`: `hour` and `repaired`; the numbers of `flights` so far, and
    of items `delivered` and `under_way`; the `profit` so far; and `missed_mandatory`, which is 0 until the last step.

    Args:
        instance: As in `CargoEnv`.
        schedule: A `Schedule` or its file; or a policy, which is a function from the episode's `instance` to one. By
            default it is the annealer's best for the mean forecast. `reset(options={"schedule": …})` overrides it.
        period_h: The hours between decisions.
        notice_h: Items that are ready up to so many hours after a period are known in it too.
        forecast: `exact` or `in-sample`, as in `CargoEnv`; or any forecast that `RollingRecovery` takes.
        loading: The effort for loading: `none` (the default), `fast`, `thorough` or some iterations.
        show_disruptions: Whether the observation has `closed` and `staying`. By default it has them if the network, an
            in-sample scenario or the demand model has closures or stays.
        **options: The others of `CargoEnv`. The option `scenario` of `reset` may also be a `Scenario`.

    Raises:
        InputError: If an option or an action is malformed, or the instance `repeats`.
    """

    _looks_ahead: ClassVar[bool] = False
    _usual_schedule: Schedule | None  # from the option `schedule`, for these bookings

    def __init__(
        self,
        instance: Source = DEFAULT_INSTANCE,
        schedule: ScheduleSource | None = None,
        *,
        period_h: float = DEFAULT_PERIOD_H,
        notice_h: float = 0,
        forecast: str | ForecastSource = "exact",
        loading: str | int = "none",
        show_disruptions: bool | None = None,
        **options: Any,
    ) -> None:
        named = isinstance(forecast, str) and forecast in FORECASTS
        super().__init__(instance, forecast=forecast if named else "exact", **options)  # type: ignore[arg-type]
        check_dated(self.network)
        self.periods = Periods(period_h, notice_h)
        self.loading = checked_effort(loading)
        self._own_forecast = None if named else forecast
        self._scheduler = self._checked_schedule(schedule)
        self._width = int(np.diff([*self.periods.starts(self.network), self.network.ticks]).max())
        is_shown = self._may_close_or_ground() if show_disruptions is None else show_disruptions
        self._has_spans = checks.flag(is_shown, "show_disruptions")
        self._lent: Episode | None = None
        self._prepare()
        self._profit = 0.0
        self._episode = Episode(idle_schedule(self.network), self._prior.mean(), self._prior, self.periods)
        boxes = {name: spaces.Box(0, 1, seen.shape, np.float32) for name, seen in self._observe().items()}
        self._set_observation_space(boxes)
        self.action_space = spaces.MultiBinary(len(self._arcs))

    @property
    def state(self) -> State:
        """All that is known now, as a controller is given it."""
        return self._episode.state

    @property
    def schedule(self) -> Schedule:
        """This episode's committed flights."""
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
        """By entry of the action: its arc, or −1."""
        grid = self.state.grid
        by_tick = grid.arc_at[:, :, self.state.tick : self.state.end].T
        arcs = np.pad(by_tick, ((0, self._width - len(by_tick)), (0, 0), (0, 0)), constant_values=-1).ravel()
        return np.where(grid.open[arcs], arcs, -1)

    def encode(self, flights: Iterable[Flight] | Plan) -> Action:
        """The action that asks for those of the `flights`, or of a plan's, that leave in this period."""
        bits = super().encode(flights.flights if isinstance(flights, Plan) else flights)
        return np.append(bits, np.int8(0))[self._arcs]

    def decode(self, action: Any) -> Schedule:
        """The flights that `action` asks for in this period, before any repair."""
        arcs = self._arcs[self._asked(action, len(self._arcs))]
        return self._schedule_of(arcs[arcs >= 0])

    def take_over(self, episode: Episode) -> None:
        """Make the next `reset` begin this episode, which `RollingRecovery` has set up on the env's own bookings."""
        self._lent = episode

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Observation, Info]:
        options = dict(checks.keys(options or {}, [], ["scenario", "schedule"]))
        given = self._checked_schedule(options.pop("schedule", None))
        scenario = options.pop("scenario") if isinstance(options.get("scenario"), Scenario) else None
        self._restart(seed, options)
        self._running = False  # the user's policy or scenario may yet be refused
        self._episode = self._lent or self._new_episode(given, scenario)
        self._lent = None
        self._profit = 0.0
        self._running = True
        return self._observe(), self._info(repaired=False, missed=0)

    def _new_episode(self, given: Schedule | Scheduler | None, scenario: Scenario | None) -> Episode:
        if self._prepared_for is not self._market.bookings:
            self._prepare()
        if given is not None:
            schedule = self._make_schedule(given)
        elif self._usual_schedule is not None:
            schedule = self._usual_schedule
        else:
            schedule = self._usual_schedule = self._make_schedule(self._scheduler)
        controller_seed = int(self.np_random.integers(2**63))
        scenario = scenario or self._draw_demand(1)[0]
        return Episode(schedule, scenario, self._prior, self.periods, controller_seed)

    def step(self, action: Any) -> Step:
        self._require_running()
        is_bits = not isinstance(action, Plan | Schedule)
        decision = self.decode(action) if is_bits else action
        plan, fault = take(self.state, decision, self.loading, looks_ahead=self._looks_ahead)
        if is_bits and (self._arcs[np.nonzero(action)] < 0).any():
            fault = UnflyableError("the action asks for a flight that does not exist: see `open`")
        if fault and self.on_unflyable == "raise":
            raise fault
        self._episode.advance(plan, is_repaired=fault is not None)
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

    def _scene(self) -> tuple[Any, ...]:
        state = self.state
        return state.schedule, state.plan, state.known.late_crew_factor, state.now_h, state.known

    def _info(self, repaired: bool, missed: int) -> Info:
        past = self.state.past
        return {
            "hour": float(self.state.now_h),
            "repaired": float(repaired),
            "flights": float(len(past.flown.arcs)),
            "delivered": float(past.delivered.sum()),
            "under_way": float(past.under_way.sum()),
            "missed_mandatory": float(missed),
            "profit": float(self._profit),
        }

    def _observe(self) -> Observation:
        seen = _observe_flights(self.state, self._arcs) | _observe_cargo(self.state)
        if self.network.locked_flights:
            seen["locked"] = np.isin(self._arcs, self.state.grid.locked)
        if self._has_spans:
            seen |= _observe_spans(self.state)
        if self.network.partner_flights:
            seen["partner_room"] = _partner_room(self.state)
        return {name: np.array(values, dtype=np.float32) for name, values in seen.items()}

    def _may_close_or_ground(self) -> bool:
        """By the network, the in-sample scenarios and the demand model, so that it is the same in every episode."""
        model = getattr(self._market.demand, "model", None)
        is_drawn = isinstance(model, Hazards) and bool(model.grounding_chance or model.closure_chance)
        is_listed = any(each.binds_flights for each in self.instance.scenarios)
        return bool(self.network.closures or self.network.stays) or is_drawn or is_listed

    def _prepare(self) -> None:
        """Make what is kept for as long as the bookings are."""
        if self._own_forecast is None:
            self._prior = belief_from(self._market.bookings, self._shown_demand())
        else:
            self._prior = belief_from(self.instance, self._own_forecast)
        self._prepared_for = self._market.bookings
        self._usual_schedule = None

    def _checked_schedule(self, source: ScheduleSource | None) -> Schedule | Scheduler | None:
        if source is None or callable(source):
            return source
        from racs_env.io.formats.schedule_table import read_schedule  # `import racs_env` does not load `io`

        schedule = read_schedule(source, self.network) if isinstance(source, str | os.PathLike) else Schedule(source)
        with located("schedule"):
            first_stage_cost(self.network, schedule)
        return schedule

    def _make_schedule(self, source: Schedule | Scheduler | None) -> Schedule:
        if callable(source):
            with located("the schedule's policy"):
                return Schedule(source(self.instance))
        if source is not None:
            return source
        grid = self.network.spacetime
        annealer = Annealer(self._prior.bookings, self._prior.mean(), hindsight=True)  # released rewards rest on it
        idle = grid.sorted_arcs_of(idle_schedule(self.network))
        best = annealer.improve(annealer.empty(idle), idle[:0], fast_iterations(self.network))
        return self._schedule_of(best.arcs)

    def _forget_the_future(self, rng: np.random.Generator) -> None:
        super()._forget_the_future(rng)
        if not self._episode.finished:
            (self._episode.scenario,) = self.state.belief.sample(rng, 1)


class RacsRollingV1Env(RacsRollingEnv):
    """`RACSRolling-v1`. Its observation, action, reward, info and options are those of `RacsRollingEnv`, but for this.

    An action says nothing of later flights, on which connecting cargo depends. Version 0 keeps those of the standing
    plan. This version plans them anew for the expected demand, together with the loads. So a controller's plan loses
    far less by being encoded, and `planned` is a better action.

    Args:
        instance: As in `RacsRollingEnv`.
        schedule: Likewise.
        loading: The effort for the later flights and the loads: `fast` (the default), `thorough` or some iterations.
            `none` only loads. `fast` has four times the iterations that it has in the `forecast` controller.
        **options: The others of `RacsRollingEnv`.
    """

    _looks_ahead = True

    def __init__(
        self,
        instance: Source = DEFAULT_INSTANCE,
        schedule: ScheduleSource | None = None,
        *,
        loading: str | int = "fast",
        **options: Any,
    ) -> None:
        super().__init__(instance, schedule, loading=loading, **options)


def lanes_of(origin: Ints, destination: Ints, airports: int) -> Ints:
    """Numbers for the ordered pairs of different airports: by origin, and then by destination."""
    return origin * (airports - 1) + destination - (destination > origin)


def _observe_flights(state: State, arcs: Ints) -> dict[str, Any]:
    grid = state.grid
    fleet = state.past.fleet
    factor = state.known.late_crew_factor
    length = state.end - state.tick
    leaves = grid.departure[state.crews]

    def crews(first: int) -> Floats:
        legs = grid.leg[state.crews[(first <= leaves) & (leaves < first + length)]]
        return np.tanh(np.bincount(legs, minlength=len(grid.leg_ticks)))

    return {
        "time": [state.tick / grid.ticks],
        "late_crew_factor": [factor / (1 + factor)],
        "aircraft_airport": (fleet.airport[:, None] == np.arange(grid.airports)).ravel(),
        "aircraft_free": np.minimum((fleet.free - state.tick) / max(length, 1), 1),
        "crews": crews(state.tick),
        "next_crews": crews(state.end),
        "open": arcs >= 0,
        "scheduled": np.isin(arcs, state.crews),
        "planned": np.isin(arcs, state.standing.arcs),
    }


def _two_periods(state: State) -> tuple[tuple[int, int], tuple[int, int]]:
    """The ticks from and before which this period and the next run."""
    return (state.tick, state.end), (state.end, 2 * state.end - state.tick)


def _observe_spans(state: State) -> dict[str, Any]:
    grid = state.grid
    legs = len(grid.leg_ticks)
    closed = []
    staying = []
    for first, last in _two_periods(state):
        arcs = slice(*grid.departure.searchsorted([first, last]))
        flights = np.bincount(grid.leg[arcs], minlength=legs)
        closed.append(np.bincount(grid.leg[arcs], ~grid.open[arcs], legs) / np.maximum(flights, 1))
        staying.append(np.tanh(grid.parked[..., first:last].max(axis=2, initial=0)))
    return {"closed": np.ravel(closed), "staying": np.ravel(staying)}


def _partner_room(state: State) -> Floats:
    grid = state.grid
    partners = grid.partners
    lanes = lanes_of(partners.origin, partners.destination, grid.airports)
    room = np.minimum(partners.weight_kg / grid.weight_kg.max(), partners.volume_m3 / grid.volume_m3.max())
    leaving = [(first <= partners.departure) & (partners.departure < last) for first, last in _two_periods(state)]
    return np.tanh(
        [np.bincount(lanes, room * each, grid.airports * (grid.airports - 1)) / 2 for each in leaving]
    ).ravel()


def _observe_cargo(state: State) -> dict[str, Any]:
    grid = state.grid
    past = state.past
    demand = state.belief.mean()
    usual = state.prior.mean()
    at, destination, ready, due = past.windows
    most_kg = grid.weight_kg.max()
    full_load_usd = most_kg * usual.income_usd.sum() / usual.weight_kg.sum() if usual.income_usd.any() else 1.0
    weight = demand.weight_kg / most_kg
    volume = demand.volume_m3 / grid.volume_m3.max()
    load = np.maximum(weight, volume)
    income = demand.income_usd / full_load_usd
    alive = ready < due
    lanes = lanes_of(at[alive], destination[alive], grid.airports)
    now = ready < state.end
    later = ready >= 2 * state.end - state.tick

    def by_lane(amount: Floats, items: Mask) -> Floats:
        return np.tanh(np.bincount(lanes, (amount * items)[alive], grid.airports * (grid.airports - 1)) / 2)

    return {
        "waiting": by_lane(load, now),
        "waiting_income": by_lane(income, now),
        "urgent": by_lane(load, now & (due <= state.end)),
        "under_way": by_lane(load, past.under_way),
        "next": by_lane(load, ~now & ~later),
        "next_income": by_lane(income, ~now & ~later),
        "later": by_lane(load, later),
        "later_income": by_lane(income, later),
        "item_airport": at / (grid.airports - 1),
        "item_destination": destination / (grid.airports - 1),
        "item_ready": ready / grid.ticks,
        "item_due": state.bookings.windows.due / grid.ticks,
        "item_weight": np.tanh(weight),
        "item_volume": np.tanh(volume),
        "item_income": np.tanh(income),
        "item_mandatory": state.belief.chance_mandatory,
        "item_revealed": state.revealed,
        "item_under_way": past.under_way,
        "item_delivered": past.delivered,
    }
