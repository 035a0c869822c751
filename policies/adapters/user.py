"""A user's own function, named as `path/to/file.py:name`, or saved model, named as `path/to/model.zip`."""

import hashlib
import json
import os
import re
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, Self

import numpy as np

from policies.adapters.agents import Agent
from policies.adapters.matching import saved_together
from policies.adapters.normalisation import require_scaled, require_unscaled
from policies.adapters.saved import load_with_state, statistics_beside
from racs_env import Bookings, InputError, RacsError, Scenario
from racs_env.support import checks, files
from racs_env.support.archives import check_packing
from racs_env.support.errors import located

MODULE_PREFIX = "racs_user_"
_WITH_OPTIONS = re.compile(r"(.*?)((?:,\s*[\w-]+\s*=[^,]*)*)", re.DOTALL)


class PolicyError(RacsError):
    """A user's policy or controller raised an exception, which is this one's `__cause__`."""


def is_reference(policy: object) -> bool:
    return isinstance(policy, str) and (".py:" in policy or split_options(policy)[0].endswith(".zip"))


def split_options(text: str) -> tuple[str, dict[str, Any]]:
    """`search,time_limit=5` as the policy and its options. A value is JSON if it can be, and else text."""
    policy, options = _WITH_OPTIONS.fullmatch(text).groups()  # type: ignore[union-attr]
    pairs = [option.split("=", 1) for option in options.split(",")[1:]]
    return policy, {key.strip().replace("-", "_"): _value(value.strip()) for key, value in pairs}


def _value(text: str) -> Any:
    try:
        return json.loads(text.lower() if text in ("True", "False") else text)
    except ValueError:
        return text


class UserFile(NamedTuple):
    """A file as it was when it was named, so that it can travel to a worker, and later edits change nothing."""

    given: str
    path: Path
    content: bytes
    member: str | None  # None for a saved model

    @classmethod
    def read(cls, reference: str, folder: files.PathLike = ".") -> Self:
        file, _, member = (reference, "", None) if reference.endswith(".zip") else reference.rpartition(":")
        with located(file):
            return cls(file, Path(folder, file).resolve(), files.read_bytes(Path(folder, file)), member)


def model_options(file: UserFile, options: Mapping[str, Any], folder: files.PathLike = ".") -> dict[str, Any]:
    """`Agent`'s arguments for a saved model, with the files that they name read now, as the model was."""
    with located(file.given):
        read = dict(checks.keys(options, [], ("env", "wrappers", "normalize", "forecast")))
        check_packing(file.content)
        statistics = read.get("normalize")
        if statistics is None:
            statistics = statistics_beside(file.path, file.content)
            read |= {"found_beside": True} if statistics else {}
        if isinstance(statistics, str | os.PathLike):
            with located(statistics):
                read["normalize"] = files.read_bytes(Path(folder, statistics))
        wrappers = read.get("wrappers")
        if wrappers:
            several = wrappers if isinstance(wrappers, list | tuple) else [wrappers]
            read["wrappers"] = [_wrapper_file(each, folder) if isinstance(each, str) else each for each in several]
    return read


def _wrapper_file(reference: str, folder: files.PathLike) -> UserFile:
    if ".py:" not in reference:
        raise InputError(f"a wrapper is named as path/to/file.py:name, not as {reference!r}")
    return UserFile.read(reference, folder)


def load_policy(file: UserFile, found_beside: bool = False, **options: Any) -> Callable[..., Any]:
    """The function, or an `Agent` of the saved model. `options` are from `model_options`."""
    if file.member is not None:
        return load_function(file)
    with located(file.given):
        wrappers = options.get("wrappers")
        if wrappers:
            options["wrappers"] = [load_function(each) if isinstance(each, UserFile) else each for each in wrappers]
        network, state = load_with_state(file.content)
        agent = Agent(network, **options)
        if agent.normalisation:
            require_scaled(state, agent.normalisation)
        elif options.get("normalize") is None:
            require_unscaled(state)
        if found_beside and not saved_together(state, options["normalize"]):
            raise InputError(
                "the VecNormalize file beside it was not saved with it, but at another step or in another run: "
                "name the file that it is to be played with, as in model.zip,normalize=FILE"
            )
        return agent


def load_reference(reference: str) -> Callable[..., Any]:
    """From `path/to/file.py:name`, or from `path/to/model.zip` with any options."""
    path, options = split_options(reference) if ".zip," in reference else (reference, {})
    file = UserFile.read(path)
    return load_policy(file, **model_options(file, options) if file.member is None else {})


def load_function(file: UserFile) -> Callable[..., Any]:
    """Import the file, as Python would run it, with its own folder on the path."""
    # Under a name of its own, since the file may well be called `policies.py`.
    name = MODULE_PREFIX + hashlib.sha256(bytes(file.path) + file.content).hexdigest()[:16]
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(file.path)
        if str(file.path.parent) not in sys.path:
            sys.path.append(str(file.path.parent))
        try:
            exec(compile(file.content, file.path, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            del sys.modules[name]
            raise InputError(f"{file.given}: cannot be imported: {describe(error)}") from error
    members = vars(sys.modules[name])
    with located(file.given):
        return members[checks.known(file.member, [key for key in members if callable(members[key])], "function")]


@contextmanager
def blamed_on(policy: str, role: str = "policy") -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        raise PolicyError(f"{role} {policy} raised {describe(error)}") from error


def describe(error: BaseException) -> str:
    """An exception in one line, with the place where it was raised."""
    if isinstance(error, SyntaxError):
        return f"SyntaxError: {error}"
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"


@dataclass(frozen=True)
class UserDemand:
    """A `DemandModel` in a user's file. It pickles as the file does, and is imported again in a worker."""

    file: UserFile

    @classmethod
    def read(cls, reference: str, folder: files.PathLike = ".") -> Self:
        file = UserFile.read(reference, folder)
        load_function(file)
        return cls(file)

    def __call__(self, bookings: Bookings, booked: Scenario, rng: np.random.Generator) -> Scenario:
        try:
            return load_function(self.file)(bookings, booked, rng)
        except (Exception, SystemExit) as error:
            raise InputError(f"{self.file.given}:{self.file.member} raised {describe(error)}") from error
