"""Day-by-day recovery as it enters a comparison: the periods, and controllers with names and options."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self

from evaluation.comparison.contenders import code_terms, player_name, split_player
from evaluation.results.records import CONTROLLER
from policies.adapters.agents import ROLLING_V1, Agent
from policies.adapters.saved import load_policy, model_options
from policies.adapters.seeding import seeded
from policies.adapters.user import UserFile, blamed_on, is_reference, load_function, user_controller
from racs_env import InputError
from racs_env.rolling import CONTROLLERS, Controller, State
from racs_env.rolling.controllers import controller_named
from racs_env.rolling.decisions import Decision
from racs_env.rolling.episode import Episode, Player
from racs_env.rolling.periods import DEFAULT_PERIOD_H, Periods
from racs_env.support import checks, files


class NamedController:
    """`forecast`, `consensus,futures=8`, `file.py:name`, a function or a model's zip. Stored like a `Contender`."""

    role = "controller"

    def __init__(
        self, controller: str | Controller, name: str | None, folder: files.PathLike, options: Mapping[str, Any]
    ) -> None:
        self.policy: str | UserFile | Controller = controller
        if callable(controller):
            label = getattr(controller, "__name__", type(controller).__name__)
        else:
            label = checks.text(controller, "a controller")
            if is_reference(controller):
                self.policy = UserFile.read(controller, folder)
            elif controller.endswith(".py"):
                raise InputError(f"{controller}: name the function too, as in {controller}:my_controller")
            else:
                controller_named(controller, **options)
        self.name = player_name(name, label, options)
        self.part = CONTROLLER + self.name  # of a row's terms
        self.keywords = dict(options)
        if isinstance(self.policy, UserFile) and self.policy.member is None:
            self.keywords = model_options(self.policy, {"env": ROLLING_V1, **options}, folder)

    @classmethod
    def of(cls, given: Any, folder: files.PathLike = ".") -> Self:
        if isinstance(given, cls):
            return given
        controller, options = split_player(given, "controller")
        name = options.pop("name", given if isinstance(given, str) else None)
        return cls(controller, name, folder, options)

    @property
    def built_in(self) -> bool:
        return isinstance(self.policy, str) or type(self.policy) in CONTROLLERS.values()

    @property
    def terms(self) -> dict[str, Any]:
        """What its plans depend on. For a user's code, vetting adds to that."""
        if isinstance(self.policy, str):
            return {"controller": self.policy, **self.keywords}
        return code_terms(self.policy, self.keywords)

    def load(self) -> Controller:
        """This runs the user's file."""
        if isinstance(self.policy, str):
            return controller_named(self.policy, **self.keywords)
        if isinstance(self.policy, UserFile) and self.policy.member is None:
            return load_policy(self.policy, **self.keywords)
        function = load_function(self.policy) if isinstance(self.policy, UserFile) else self.policy
        if (self.built_in or isinstance(function, Agent)) and not self.keywords:
            return function
        if isinstance(function, Agent):
            raise InputError(f"controller {self.name}: an Agent takes no options; give them where you make it")
        bound = partial(function, **self.keywords)
        user_controller(bound, self.name)  # raises if the options do not fit
        return bound

    def ready(self, before_each: Callable[[], None] = lambda: None) -> Controller | Player:
        """Loaded; and if it is a user's, seeded and blamed for its faults, with a call `before_each` decision."""
        loaded = self.load()
        if self.built_in:
            return loaded
        if isinstance(loaded, Agent):
            return _WatchedAgent(loaded, self.name, before_each)
        controller = user_controller(loaded, self.name)

        def watched(state: State) -> Decision:
            before_each()
            return controller(state)

        return watched


@dataclass(frozen=True)
class _WatchedAgent(Player):
    agent: Agent
    name: str
    set_deadline: Callable[[], None]

    def play(self, episode: Episode, before_each: Callable[[], None]) -> None:
        def watched() -> None:
            self.set_deadline()
            before_each()

        with seeded(int(episode.state.rng().integers(2**32))), blamed_on(self.name, "controller"):
            self.agent.play(episode, watched)


class Rolling(NamedTuple):
    controllers: Sequence[NamedController]
    periods: Periods

    @classmethod
    def of(
        cls, given: Sequence[Any], period_h: float | None, notice_h: float | None, folder: files.PathLike
    ) -> "Rolling":
        controllers = [NamedController.of(each, folder) for each in given]
        checks.distinct((controller.name for controller in controllers), "rolling", "name")
        return cls(controllers, Periods(DEFAULT_PERIOD_H if period_h is None else period_h, notice_h or 0))
