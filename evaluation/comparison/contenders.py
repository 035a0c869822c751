"""A policy as it enters a comparison: with a name, and options of its own."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Self

from evaluation.results.records import RISK_TERMS
from policies import NAMES, Agent, Policy, policy_name
from policies.adapters.saved import load_policy, model_options
from policies.adapters.user import UserFile, is_reference, split_options
from racs_env import InputError
from racs_env.demand.forecasts import Forecast
from racs_env.support import checks, files
from racs_env.support.errors import located
from racs_env.support.fingerprints import fingerprint
from solvers import Settings

OPTIONS = ("time_limit", "gap", "solver", "start", "work", "bound", "sizebounding", "ceiling", *RISK_TERMS)


class Contender:
    """A policy with options of its own: `Contender("search", time_limit=5)`, or `"search,time_limit=5"` as text.

    Args:
        policy: As `policies.solve` takes it.
        name: What the tables call it; by default the policy and its options.
        folder: What a file's path is relative to.
        **options: Those that are settings override the comparison's. Any others go to your function as keywords, or
            for a saved model to `Agent`.

    Raises:
        InputError: If the policy or an option is unknown, or a file cannot be read.
    """

    role = "policy"
    part = "policy"  # of a row's terms

    def __init__(
        self, policy: str | Policy, name: str | None = None, *, folder: files.PathLike = ".", **options: Any
    ) -> None:
        self.name = player_name(name, policy_name(policy), options)
        self.policy = UserFile.read(str(policy), folder) if is_reference(policy) else policy
        self.options = {key: value for key, value in options.items() if key in OPTIONS}
        self.keywords = {key: value for key, value in options.items() if key not in OPTIONS}
        with located(f"policy {self.name}"):
            if self.built_in:
                checks.keys(options, [], OPTIONS)
            Settings(**self.options)
        if self.is_saved_model:
            self.keywords = model_options(self.policy, self.keywords, folder)  # type: ignore[arg-type]

    @classmethod
    def of(cls, given: "str | Policy | Mapping[str, Any] | Self", folder: files.PathLike = ".") -> Self:
        if isinstance(given, cls):
            return given
        policy, options = split_player(given, "policy")
        if isinstance(given, str):
            options.setdefault("name", given)
        return cls(policy, **{"folder": folder, **options})

    @property
    def built_in(self) -> bool:
        return self.policy in NAMES

    @property
    def built_in_name(self) -> str:
        """Empty for a user's policy."""
        return str(self.policy) if self.built_in else ""

    @property
    def is_saved_model(self) -> bool:
        return isinstance(self.policy, UserFile) and self.policy.member is None

    def settings(self, shared: Mapping[str, Any]) -> Settings:
        """A work budget lifts the default time limit for `search` alone: nothing else would end without one."""
        given = {**shared, **self.options}
        settings = Settings(**given)
        unlimited = self.policy == "search" and settings.work and "time_limit" not in given
        return replace(settings, time_limit=None) if unlimited else settings

    def terms(self, shared: Mapping[str, Any]) -> dict[str, Any]:
        """What its rows depend on. For a user's code, vetting adds to that."""
        identity = {"policy": self.policy} if self.built_in else code_terms(self.policy, self.keywords)
        return identity | option_terms(self.settings(shared))

    def load(self, exact_forecast: Callable[[], Forecast] | None = None) -> str | Policy:
        """This runs the user's file. `exact_forecast` is asked only for an `Agent` that wants it."""
        if isinstance(self.policy, str):
            return self.policy
        keywords = {} if self.is_saved_model else dict(self.keywords)
        function = self.policy
        if isinstance(function, UserFile):
            function = load_policy(function, **self.keywords) if self.is_saved_model else load_policy(function)
        if keywords:
            try:
                inspect.signature(function).bind(None, **keywords)
            except TypeError as error:
                raise InputError(f"policy {self.name}: {error}; the settings are {', '.join(OPTIONS)}") from None
        if exact_forecast and isinstance(function, Agent) and function.forecast == "exact":
            keywords["exact_forecast"] = exact_forecast()
        named = partial(function, **keywords)
        vars(named)["__name__"] = self.name
        return named


def split_player(given: Any, role: str) -> tuple[Any, dict[str, Any]]:
    """A policy or a controller apart from its options, which follow it in text, or stand beside it in a mapping."""
    if isinstance(given, Mapping):
        if role not in given:
            raise InputError(f"missing key {role!r}")
        return given[role], {key: value for key, value in given.items() if key != role}
    if not isinstance(given, str):
        return given, {}
    player, options = split_options(given)
    if "name" in options:
        options["name"] = str(options["name"])
    return player, options


def player_name(name: str | None, label: str, options: Mapping[str, Any]) -> str:
    """`name`; or by default the label with the options, as they would be typed."""
    default = ",".join([label, *(f"{key}={value}" for key, value in options.items())])
    return checks.text(default if name is None else name, "name")


def option_terms(settings: Settings) -> dict[str, Any]:
    terms = {name: files.plain(getattr(settings, name)) for name in OPTIONS}
    return {name: value for name, value in terms.items() if (name, value) not in RISK_TERMS.items()}


def code_terms(code: Any, keywords: Mapping[str, Any]) -> dict[str, Any]:
    return {"code": fingerprint(*without_paths([code, keywords]))}


def without_paths(value: Any) -> Any:
    """A file counts by what it holds, so that a study can be moved."""
    if isinstance(value, UserFile):
        return value.content, value.member
    if isinstance(value, dict):
        return {key: without_paths(part) for key, part in value.items()}
    return [without_paths(part) for part in value] if isinstance(value, list) else value
