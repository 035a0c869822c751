"""What the envs share: bookings and demand, flights as actions, scoring and drawing."""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from typing import Any, ClassVar, Self

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from racs_env.demand.forecasts import Demand, Forecast, ListedDemand
from racs_env.demand.sources import Source, resolve
from racs_env.demand.uncertainty import DemandModel
from racs_env.envs import diagram
from racs_env.envs.market import FORECASTS, market_for
from racs_env.envs.observation import Observation, observation_spaces, observe
from racs_env.envs.shown import noting_shown
from racs_env.problem.instance import DEFAULT_OUTSAMPLE, Instance
from racs_env.problem.plan import Plan
from racs_env.problem.scenario import Scenario
from racs_env.problem.schedule import Flight, Schedule, departure_order
from racs_env.problem.spacetime import Ints
from racs_env.recovery.repair import idle_schedule, repair
from racs_env.rules import DEFAULT_PENALTY_USD, Breakdown, first_stage_cost, price
from racs_env.rules.terms import tariff
from racs_env.support import checks
from racs_env.support.errors import InputError, UnflyableError

Action = NDArray[np.int8]
Info = dict[str, Any]
Step = tuple[Observation, float, bool, bool, Info]

DEFAULT_INSTANCE = "A4K1F2C30-d2s30"
COPIES_STREAM = 7  # apart from that of `reset(seed)`, so that the same seed does not give the same demand
_NO_FLIGHTS = Schedule()


class CargoEnv(gymnasium.Env[Observation, Any]):
    """The options and helpers of every RACS env.

    Args:
        instance: An `Instance`, a file or a shipped case, whose scenarios are then the demand. Or a name
            such as `A4K1F2C30-d2s30`, the default: each reset then draws new bookings, those of
            `Instance.generate(name, seed)` if it is given a seed, and demand is drawn afresh.
        demand: For a name, the demand model: `calibrated` (the default), `volatile`, `regimes`, `trade` or
            `printed`. Or, for any instance, a `DemandModel` such as `Uncertainty`: demand is then drawn around it.
        grid: For a name, `standard` (the default) or `coarse`, as in `Family`.
        keep_bookings: For a name, keep the same bookings in every episode.
        bookings_seed: Whose those are.
        split: For an instance's own scenarios. `train` draws only those that `compare` with the same `split_seed` and
            `outsample` gives its policies, and `test` only those that it holds out. Without it the env draws them all,
            and `compare` refuses to test the model on them.
        split_seed: Of that split.
        outsample: How many scenarios it holds out, up to half.
        forecast: What the observation shows. `exact` is the mean of the distribution that demand is drawn from.
            `in-sample` is that of `instance`'s scenarios, which is what `Agent` shows a model by default.
            With `split="test"` both show the training part's mean, so that no held-out scenario is seen.
        on_unflyable: `repair` plays an unflyable action as `racs_env.repair` mends it, and sets
            `info["repaired"]`. `raise` raises `UnflyableError`, and leaves the episode as it was.
        penalty_usd: Charged for each mandatory item that is not carried.
        render_mode: `ansi` or `rgb_array`, for the space-time diagram.

    `reset(options={"scenario": i})` makes in-sample scenario i the demand of that episode; or with
    `split="test"`, held-out scenario i.

    `copy.deepcopy(env)` keeps the state and draws its own demand, so a tree search on copies cannot see the future.
    A pickle is exact: it meets the very demand that the env will.
    """

    metadata: ClassVar[dict[str, Any]] = {"render_modes": ["ansi", "rgb_array"], "render_fps": 1}  # type: ignore[misc]
    forecast: str | Forecast = "exact"
    split: str | None = None
    _summarised: ListedDemand | None = None
    _copies = 0  # that were taken in this episode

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
        source = resolve(instance, demand, grid)
        kept_seed = bookings_seed if keep_bookings else None
        if bookings_seed and not keep_bookings:
            raise InputError("bookings_seed needs keep_bookings=True")
        self._market = market_for(source, kept_seed, split, split_seed, outsample)
        self.split = split
        self.forecast = forecast if isinstance(forecast, Forecast) else checks.known(forecast, FORECASTS, "forecast")
        self.network = self._market.bookings.network
        self.on_unflyable = checks.known(on_unflyable, ("repair", "raise"), "on_unflyable")
        self.penalty_usd = checks.number(penalty_usd, "penalty_usd")
        if render_mode is not None:
            self.render_mode = checks.known(render_mode, self.metadata["render_modes"], "render_mode")
        if not self.network.spacetime.arcs:
            raise InputError("no flight fits in the horizon, so there is nothing to decide")
        idle_schedule(self.network)  # fails now, not in mid-training, if the end positions cannot be met

        self.action_space = spaces.MultiBinary(self.network.spacetime.arcs)
        self.observation_space = noting_shown(spaces.Dict(observation_spaces(self._market.bookings)), self._market)
        self._running = False
        self._pinned: Scenario | None = None
        self._schedule = _NO_FLIGHTS
        self._plan: Plan | None = None
        self._late_crew_factor = 1.0

    @property
    def instance(self) -> Instance:
        """This episode's bookings and in-sample scenarios: what a policy may plan with."""
        return self._market.instance

    @property
    def flights(self) -> Sequence[Flight]:
        """The flight that each entry of an action stands for."""
        return self.network.spacetime.flights

    def encode(self, flights: Iterable[Flight]) -> Action:
        """The action that asks for `flights`. Each must exist; together they need not be flyable."""
        schedule = flights if isinstance(flights, Schedule) else Schedule(flights)
        action = np.zeros(self.network.spacetime.arcs, dtype=np.int8)
        terms = tariff(self.network)
        for flight in schedule:
            terms[flight]  # raises if there is no such flight
        for flight, arc in zip(schedule, self.network.spacetime.arcs_of(schedule).tolist(), strict=True):
            if action[arc]:
                raise UnflyableError(f"flight {flight} is listed twice")
            action[arc] = 1
        return action

    def decode(self, action: Any) -> Schedule:
        """The flights that `action` asks for, before any repair."""
        flights = self.network.spacetime.flights_of(self._asked(action, len(self.flights)))
        return checks.unchecked(Schedule, flights=tuple(sorted(flights, key=departure_order)))

    def _asked(self, action: Any, count: int) -> Ints:
        """The entries that are set, of an action of `count` bits."""
        bits = np.asarray(action) if not isinstance(action, Schedule) else self.encode(action)
        if bits.shape != (count,) or bits.dtype.kind not in "biuf":
            raise InputError(f"an action must be {count} numbers, not {bits.dtype} of shape {bits.shape}")
        asked = bits.nonzero()[0]
        if (bits[asked] != 1).any():
            raise InputError(f"an action's entries must be 0 or 1, not {bits[asked][bits[asked] != 1][0]}")
        return asked

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Observation, Info]:
        self._restart(seed, options)
        self._begin()
        return self._observe(), {}

    def _restart(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        """Draw an episode's bookings."""
        super().reset(seed=seed)
        self._running = False
        self._copies = 0
        self._market.reset(seed, self.np_random)
        pinned = checks.keys(options, [], ["scenario"]).get("scenario") if options else None
        self._pinned = None if pinned is None else self._listed.scenario(pinned)
        self._running = True
        self._schedule = _NO_FLIGHTS
        self._plan = None

    @property
    def _listed(self) -> Instance:
        """Has the scenarios that `reset` can pin."""
        demand = self._market.demand
        return demand.instance if isinstance(demand, ListedDemand) else self.instance

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        draw = diagram.as_text if self.render_mode == "ansi" else diagram.as_pixels
        return draw(self.network, self._schedule, self._plan, self._late_crew_factor)

    def _observe(self, revealed: Sequence[Scenario] = ()) -> Observation:
        return observe(self._market.bookings, self._forecast(), revealed)

    def _forecast(self) -> Forecast:
        return self.forecast if isinstance(self.forecast, Forecast) else self._shown_demand().forecast

    def _shown_demand(self) -> Demand:
        if isinstance(self.forecast, str) and self.forecast == "exact" and self.split != "test":
            return self._market.demand
        if self._summarised is None or self._summarised.instance is not self.instance:
            self._summarised = ListedDemand(self.instance)
        return self._summarised

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Each copy draws other demand, and a seeded env gives the same copies again. Its own stream is not touched."""
        for unchanging in (self.network, self.network.spacetime, self._market.bookings, self._market.demand):
            memo.setdefault(id(unchanging), unchanging)
        copied = memo[id(self)] = object.__new__(type(self))
        vars(copied).update(deepcopy(vars(self), memo))
        self._copies += 1
        entropy = deepcopy(self.np_random).integers(2**63, size=2).tolist()
        stream = np.random.SeedSequence(entropy, spawn_key=(COPIES_STREAM, self._copies))
        copied._forget_the_future(np.random.default_rng(stream))
        return copied

    def _forget_the_future(self, rng: np.random.Generator) -> None:
        """Make this a copy that knows no more than the agent does."""
        self.np_random = rng
        self._pinned = None
        self._copies = 0
        self._market.hide_held_out()

    def _begin(self) -> None:
        """Set up whatever else a kind of env keeps for an episode, once its bookings are known."""

    def _require_running(self) -> None:
        if not self._running:
            raise gymnasium.error.ResetNeeded("the episode is over, or has not begun: call reset()")

    def _flyable(self, action: Any) -> tuple[Schedule, bool]:
        """The flights that `action` leads to, and whether they had to be repaired."""
        self._require_running()
        asked = self.decode(action)
        try:
            first_stage_cost(self.network, asked)
        except UnflyableError:
            if self.on_unflyable == "raise":
                raise
            return repair(self.network, asked), True
        return asked, False

    def _reveal(self, count: int) -> Sequence[Scenario]:
        """Draw the demand. Until now it exists nowhere, so no policy can have seen it."""
        if self._pinned is not None:
            return (self._pinned,)
        return self._market.demand.sample(self.np_random, count)

    def _settle(self, scenarios: Sequence[Scenario], plans: Sequence[Plan]) -> Info:
        """End the episode: validate and price the plans, and describe them."""
        bookings = self._market.bookings
        schedule = self._schedule
        priced = [
            price(bookings, schedule, scenario, plan, penalty_usd=self.penalty_usd)
            for scenario, plan in zip(scenarios, plans, strict=True)
        ]
        self._running = False
        self._plan = plans[0]
        self._late_crew_factor = scenarios[0].late_crew_factor
        return {
            "schedule": schedule,
            "scenario": scenarios[0],
            "plan": plans[0],
            "scenarios": tuple(scenarios),
            "plans": tuple(plans),
            "breakdown": _mean_figures(priced),
            "missed_mandatory": tuple(dict.fromkeys(item for each in priced for item in each.missed)),
        }


def checked_choice(action: Any, count: int) -> int:
    """An action of a `Discrete` space."""
    number = np.asarray(action)
    if number.size != 1 or number.dtype.kind not in "iu" or not 0 <= number.item() < count:
        raise InputError(f"an action must be a whole number from 0 to {count - 1}, not {action!r}")
    return number.item()


def _mean_figures(priced: Sequence[Breakdown]) -> dict[str, float]:
    """All are floats, counts too: a vector env takes each key's type from the first value that it sees."""
    figures = [each.figures() for each in priced]
    if len(figures) == 1:
        return {name: float(figure) for name, figure in figures[0].items()}
    return {name: sum(each[name] for each in figures) / len(figures) for name in figures[0]}
