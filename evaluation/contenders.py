"""A policy as it enters a comparison: with a name, and options of its own."""

import inspect
import json
import re
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from functools import partial
from typing import Any, Self

from policies import NAMES, Policy, policy_name
from policies.user import UserFile, is_reference, load_policy
from racs_env import InputError, checks, files
from racs_env.errors import located
from racs_env.fingerprints import fingerprint
from solvers import Settings

OPTIONS = ("time_limit", "gap", "solver", "start", "work", "bound", "sizebounding", "ceiling")
_WITH_OPTIONS = re.compile(r"(.*?)((?:,\s*[\w-]+\s*=[^,]*)*)", re.DOTALL)


class Contender:
    """`Contender("search", time_limit=5)`, or `"search,time_limit=5"` wherever a policy is named.

    Options that are settings override the comparison's. Any others go to a user's function as keywords.
    `folder` is what a file's path is relative to.
    """

    def __init__(
        self, policy: str | Policy, name: str | None = None, *, folder: files.PathLike = ".", **options: Any
    ) -> None:
        default_name = ",".join([policy_name(policy), *(f"{key}={value}" for key, value in options.items())])
        self.name = checks.text(default_name if name is None else name, "name")
        self.policy = UserFile.read(str(policy), folder) if is_reference(policy) else policy
        self.options = {key: value for key, value in options.items() if key in OPTIONS}
        self.keywords = {key: value for key, value in options.items() if key not in OPTIONS}
        with located(f"policy {self.name}"):
            if self.built_in:
                checks.keys(options, [], OPTIONS)
            Settings(**self.options)

    @classmethod
    def of(cls, given: "str | Policy | Mapping[str, Any] | Self", folder: files.PathLike = ".") -> Self:
        if isinstance(given, cls):
            return given
        if isinstance(given, Mapping):
            checks.keys({key: given[key] for key in given if key == "policy"}, ["policy"])
            return cls(**{"folder": folder, **given})
        if isinstance(given, str) and (match := _WITH_OPTIONS.fullmatch(given)):
            pairs = [option.split("=", 1) for option in match[2].split(",")[1:]]
            options = {key.strip().replace("-", "_"): _value(text.strip()) for key, text in pairs}
            return cls(match[1], str(options.pop("name", given)), **{"folder": folder, **options})
        return cls(given)  # type: ignore[arg-type]

    @property
    def built_in(self) -> bool:
        return self.policy in NAMES

    def settings(self, shared: Mapping[str, Any]) -> Settings:
        """A work budget lifts the default time limit for `search` alone: nothing else would end without one."""
        settings = Settings(**(given := {**shared, **self.options}))
        unlimited = self.policy == "search" and settings.work and "time_limit" not in given
        return replace(settings, time_limit=None) if unlimited else settings

    def terms(self, shared: Mapping[str, Any]) -> dict[str, Any]:
        """All that its rows depend on."""
        settings = asdict(self.settings(shared))
        code = (self.policy.content, self.policy.member) if isinstance(self.policy, UserFile) else self.policy
        terms = {"policy": self.policy} if self.built_in else {"code": fingerprint(code, self.keywords)}
        return terms | {name: files.plain(settings[name]) for name in OPTIONS}

    def load(self) -> str | Policy:
        """This runs the user's file."""
        if isinstance(self.policy, str):
            return self.policy
        function: Callable[..., Any] = load_policy(self.policy) if isinstance(self.policy, UserFile) else self.policy
        if self.keywords:
            try:
                inspect.signature(function).bind(None, **self.keywords)
            except TypeError as error:
                raise InputError(f"policy {self.name}: {error}; the settings are {', '.join(OPTIONS)}") from None
        named = partial(function, **self.keywords)
        vars(named)["__name__"] = self.name
        return named


def _value(text: str) -> Any:
    try:
        return json.loads(text.lower() if text in ("True", "False") else text)
    except ValueError:
        return text
