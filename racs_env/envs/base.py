"""What the envs share: their options, flights as actions, scoring, rendering and copying."""

from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from typing import Any, ClassVar, Self, TypeVar

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from racs_env.demand.forecasts import Demand, Forecast
from racs_env.demand.sources import Source, resolve
from racs_env.demand.uncertainty import DemandModel
from racs_env.envs import diagram
from racs_env.envs.market import FORECASTS, Market
from racs_env.envs.shown import note_shown
from racs_env.problem.instance import DEFAULT_OUTSAMPLE, Instance
from racs_env.problem.plan import Plan
from racs_env.problem.scenario import Scenario
from racs_env.problem.schedule import Flight, Schedule, departure_order
from racs_env.problem.spacetime import Ints
from racs_env.recovery.repair import idle_schedule, repair_arcs
from racs_env.rules import DEFAULT_PENALTY_USD, Breakdown, price
from racs_env.rules.flights import fly
from racs_env.rules.terms import tariff
from racs_env.support import checks
from racs_env.support.errors import InputError, UnflyableError

Action = NDArray[np.int8]
Observation = dict[str, Any]
Info = dict[str, Any]
Step = tuple[Observation, float, bool, bool, Info]
Env = TypeVar("Env", bound=gymnasium.Env)

DEFAULT_INSTANCE = "A4K1F2C30-d2s30"
_COPIES_STREAM = 7  # apart from that of `reset(seed)`, so that the same seed does not give the same demand
_NO_FLIGHTS = Schedule()


class CargoEnv(gymnasium.Env[Observation, Any]):
    """The options and helpers of every RACS env.

    Args:
        instance: A generated name, such as `A4K1F2C30-d2s30`, the default. Each reset then draws new bookings, and
            each episode new demand. `reset(seed=n)` gives the bookings of `Instance.generate(name, n)`. Or an
            `Instance`, a file or a shipped case: the demand is then one of its scenarios.
        demand: For a name, the demand model: `calibrated` (the default), `volatile`, `regimes`, `trade` or
            `printed`. Or, for any instance, a `DemandModel` such as `Uncertainty`, which draws around its scenarios.
        grid: For a name, `standard` (the default) or `coarse`, as in `Family`.
        keep_bookings: For a name, keep the same bookings in every episode.
        bookings_seed: The seed of the bookings that are kept.
        split: For an instance's own scenarios. `train` draws only those that `compare` gives its policies, with the
            same `split_seed` and `outsample`. `test` draws only those that `compare` holds out. Without a split the
            env draws all scenarios, and `compare` refuses to test the model on them.
        split_seed: The seed of the split.
        outsample: How many scenarios the split holds out, up to half of them.
        forecast: Which distribution of demand the observation describes. `exact` is the one that demand is drawn
            from. `in-sample` is that of the in-sample scenarios, which `Agent` shows a model by default. With
            `split="test"`, both describe the training scenarios, so that no held-out scenario is seen.
        on_unflyable: With `repair`, an unflyable action is mended as by `racs_env.repair`, and sets
            `info["repaired"]`. With `raise`, it raises `UnflyableError` and leaves the episode as it was.
        penalty_usd: Charged for each mandatory item that is not carried.
        render_mode: `ansi` or `rgb_array`, for the space-time diagram.

    `reset(options={"scenario": i})` makes in-sample scenario i the demand of that episode; or with
    `split="test"`, held-out scenario i.

    `copy.deepcopy(env)` keeps the state and draws its own demand, so a tree search on copies cannot see the future.
    A pickle is exact: it meets the very demand that the env will.
    """

    metadata: ClassVar[dict[str, Any]] = {"render_modes": ["ansi", "rgb_array"], "render_fps": 1}  # type: ignore[misc]

    def __init__(
        self,
        instance: Source = DEFAULT_INSTANCE,
        *,
        demand: str | DemandModel | None = None,
        grid: str | None = None,
        keep_bookings: bool = False,
        bookings_seed: int = 0,
        split: str | None = None,
        split_seed: int = 0,
        outsample: int = DEFAULT_OUTSAMPLE,
        forecast: str | Forecast = "exact",
        on_unflyable: str = "repair",
        penalty_usd: float = DEFAULT_PENALTY_USD,
        render_mode: str | None = None,
    ) -> None:
        if bookings_seed and not keep_bookings:
            raise InputError("bookings_seed needs keep_bookings=True")
        kept_seed = bookings_seed if keep_bookings else None
        self._market = Market(resolve(instance, demand, grid), kept_seed, split, split_seed, outsample)
        self.forecast = forecast if isinstance(forecast, Forecast) else checks.known(forecast, FORECASTS, "forecast")
        self.network = self._market.bookings.network
        self.on_unflyable = checks.known(on_unflyable, ("repair", "raise"), "on_unflyable")
        self.penalty_usd = checks.number(penalty_usd, "penalty_usd")
        if render_mode is not None:
            self.render_mode = checks.known(render_mode, self.metadata["render_modes"], "render_mode")
        if not self.network.spacetime.arcs:
            raise InputError("no flight fits in the horizon, so there is nothing to decide")
        idle_schedule(self.network)  # fails now, not in mid-training, if no schedule meets the rules
        self.action_space = spaces.MultiBinary(self.network.spacetime.arcs)
        self._clear()

    @property
    def instance(self) -> Instance:
        """This episode's bookings and in-sample scenarios: what a policy may plan with."""
        return self._market.instance

    @property
    def schedule(self) -> Schedule:
        """This episode's scheduled flights so far."""
        return self._schedule

    @property
    def scenario(self) -> Scenario | None:
        """The demand, once it is revealed. Of several scenarios, it is the first."""
        return self._revealed[0] if self._revealed else None

    @property
    def plan(self) -> Plan | None:
        """That scenario's plan, once the episode is over."""
        return self._plan

    @property
    def flights(self) -> Sequence[Flight]:
        """The flight that each entry of an action stands for."""
        return self.network.spacetime.flights

    def encode(self, flights: Iterable[Flight]) -> Action:
        """The action that asks for `flights`. Each must exist; together they need not be flyable."""
        schedule = flights if isinstance(flights, Schedule) else Schedule(flights)
        tariff(self.network).of(schedule)  # raises if there is no such flight
        action = np.zeros(self.network.spacetime.arcs, dtype=np.int8)
        for flight, arc in zip(schedule, self.network.spacetime.arcs_of(schedule).tolist(), strict=True):
            if action[arc]:
                raise UnflyableError(f"flight {flight} is listed twice")
            action[arc] = 1
        return action

    def decode(self, action: Any) -> Schedule:
        """The flights that `action` asks for, before any repair."""
        return self._schedule_of(self._asked(action, len(self.flights)))

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Observation, Info]:
        self._restart(seed, options)
        self._begin()
        return self._observe(), {}

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        draw = diagram.as_text if self.render_mode == "ansi" else diagram.as_pixels
        return draw(self.network, *self._scene())

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Each copy draws other demand, and a seeded env gives the same copies again. Its own stream is not touched."""
        for unchanging in (self.network, self.network.spacetime, self._market.bookings, self._market.demand):
            memo.setdefault(id(unchanging), unchanging)
        copied = memo[id(self)] = object.__new__(type(self))
        vars(copied).update(deepcopy(vars(self), memo))
        self._copies += 1
        entropy = deepcopy(self.np_random).integers(2**63, size=2).tolist()
        stream = np.random.SeedSequence(entropy, spawn_key=(_COPIES_STREAM, self._copies))
        copied._forget_the_future(np.random.default_rng(stream))
        return copied

    def _clear(self) -> None:
        self._running = False
        self._copies = 0  # that were taken in this episode
        self._pinned: Scenario | None = None
        self._schedule = _NO_FLIGHTS
        self._revealed: Sequence[Scenario] = ()
        self._plan: Plan | None = None

    def _forget_the_future(self, rng: np.random.Generator) -> None:
        """Make this a copy that knows no more than the agent does."""
        self.np_random = rng
        self._pinned = None
        self._copies = 0
        self._market.hides_held_out = True

    def _begin(self) -> None:
        """Set up whatever else a kind of env keeps for an episode, once its bookings are known."""

    def _observe(self) -> Observation:
        raise NotImplementedError

    def _scene(self) -> tuple[Any, ...]:
        """What the diagram is drawn from, after the network."""
        scenario = self.scenario
        return self.schedule, self.plan, scenario.late_crew_factor if scenario else 1, None, scenario

    def _set_observation_space(self, parts: Mapping[str, spaces.Space]) -> None:
        self.observation_space = spaces.Dict(dict(parts))
        note_shown(self.observation_space, self._market.demand)

    def _restart(self, seed: int | None, options: dict[str, Any] | None) -> None:
        """Draw an episode's bookings."""
        super().reset(seed=seed)
        self._clear()
        self._market.reset(seed, self.np_random)
        position = checks.keys(options, [], ["scenario"]).get("scenario") if options else None
        if position is not None:
            self._pinned = self._market.scenario(position)
        self._running = True

    def _require_running(self) -> None:
        if not self._running:
            raise gymnasium.error.ResetNeeded("the episode is over, or has not begun: call reset()")

    def _shown_demand(self) -> Demand:
        return self._market.forecast(exact=self.forecast == "exact")

    def _shown_forecast(self) -> Forecast:
        return self.forecast if isinstance(self.forecast, Forecast) else self._shown_demand().forecast

    def _asked(self, action: Any, count: int) -> Ints:
        """The entries that are set, of an action of `count` bits."""
        bits = self.encode(action) if isinstance(action, Schedule) else np.asarray(action)
        if bits.shape != (count,) or bits.dtype.kind not in "biuf":
            raise InputError(f"an action must be {count} numbers, not {bits.dtype} of shape {bits.shape}")
        asked = bits.nonzero()[0]
        wrong = asked[bits[asked] != 1]
        if wrong.size:
            raise InputError(f"an action's entries must be 0 or 1, not {bits[wrong[0]]}")
        return asked

    def _flyable(self, action: Any, scenario: Scenario | None = None) -> tuple[Schedule, bool]:
        """The flights that `action` leads to, as a schedule or in a `scenario`, and whether they had to be repaired."""
        self._require_running()
        asked = self._asked(action, len(self.flights))
        if self.on_unflyable == "raise":
            flights = self._schedule_of(asked)
            tariff(self.network, scenario).of(flights)
            fly(self.network, flights.flights, scenario)
            return flights, False
        grid = self.network.spacetime if scenario is None else self.network.spacetime.under(scenario)
        flown = repair_arcs(grid, asked)
        return self._schedule_of(flown), not np.array_equal(flown, asked)

    def _schedule_of(self, arcs: Ints) -> Schedule:
        flights = self.network.spacetime.flights_of(arcs)
        return checks.unchecked(Schedule, flights=tuple(sorted(flights, key=departure_order)))

    def _draw_demand(self, count: int) -> Sequence[Scenario]:
        """Until now the demand exists nowhere, so no policy can have seen it."""
        if self._pinned is not None:
            return (self._pinned,)
        return self._market.demand.sample(self.np_random, count)

    def _settle(self, schedule: Schedule, plans: Sequence[Plan]) -> Info:
        """End the episode: validate and price a plan for each revealed scenario, and describe them."""
        priced = [
            price(self._market.bookings, schedule, scenario, plan, penalty_usd=self.penalty_usd)
            for scenario, plan in zip(self._revealed, plans, strict=True)
        ]
        self._running = False
        self._plan = plans[0]
        return {
            "schedule": schedule,
            "scenario": self._revealed[0],
            "plan": plans[0],
            "scenarios": tuple(self._revealed),
            "plans": tuple(plans),
            "breakdown": _mean_figures(priced),
            "missed_mandatory": tuple(dict.fromkeys(item for each in priced for item in each.missed)),
        }


def _mean_figures(priced: Sequence[Breakdown]) -> dict[str, float]:
    """All are floats, counts too: a vector env takes each key's type from the first value that it sees."""
    figures = [each.figures() for each in priced]
    if len(figures) == 1:
        return {name: float(figure) for name, figure in figures[0].items()}
    return {name: sum(each[name] for each in figures) / len(figures) for name in figures[0]}


def copy_env(env: Env, seed: int | None = None) -> Env:
    """`copy.deepcopy(env)`, with a seed for all that the copy draws. `env` is left as it is.

    Copies with the same seed meet the same demand, so rollouts of two actions can be paired. Like any copy, it ignores
    a scenario that `reset` pinned, and until it is reset it draws none that `split="test"` holds out.

    Args:
        env: Any RACS env, with or without wrappers.
        seed: Of the copy's demand, and of its `action_space`. By default each copy has another.

    Returns:
        The copy, with copies of the wrappers.

    Raises:
        InputError: If `env` is not one of RACS's.
    """
    checks.typed(CargoEnv, getattr(env, "unwrapped", env), "env")
    copied = deepcopy(env)
    entropy = None if seed is None else checks.whole(seed, "seed")
    rng = np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=(_COPIES_STREAM,)))
    copied.action_space.seed(int(rng.integers(2**63)))
    checks.typed(CargoEnv, copied.unwrapped, "env")._forget_the_future(rng)
    return copied
