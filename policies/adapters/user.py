"""A user's own policy, controller, recovery or demand model: its name `file.py:name`, its file, and its faults."""

import hashlib
import inspect
import json
import re
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, Self

from policies.adapters.seeding import seeded
from racs_env import InputError, RacsError
from racs_env.rolling import Controller, State
from racs_env.support import checks, files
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
        if reference.endswith(".zip"):
            file = reference
            member = None
        else:
            file, _, member = reference.rpartition(":")
        with located(file):
            return cls(file, Path(folder, file).resolve(), files.read_bytes(Path(folder, file)), member)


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
class _UserFunction:
    """A function in a user's file. It pickles as the file does, and is imported again in a worker."""

    file: UserFile

    @classmethod
    def read(cls, reference: str, folder: files.PathLike = ".") -> Self:
        file = UserFile.read(reference, folder)
        load_function(file)
        return cls(file)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        try:
            return load_function(self.file)(*arguments, **keywords)
        except (Exception, SystemExit) as error:
            raise InputError(f"{self.file.given}:{self.file.member} raised {describe(error)}") from error


class UserDemand(_UserFunction):
    """A `DemandModel`."""


class UserRecovery(_UserFunction):
    """A `Recovery`."""


def named_recovery(recovery: Any, folder: files.PathLike = ".") -> Any:
    """The function, if it is named as `path/to/file.py:name`. Any other recovery stays as it is."""
    if isinstance(recovery, str) and recovery.endswith(".py"):
        raise InputError(f"{recovery}: name the function too, as in {recovery}:my_recovery")
    return UserRecovery.read(recovery, folder) if isinstance(recovery, str) and ".py:" in recovery else recovery


def user_controller(function: Callable[..., Any], name: str) -> Controller:
    """With its exceptions blamed on it, and the global generators seeded by the seed and the period alone."""
    try:
        inspect.signature(function).bind(None)
    except (TypeError, ValueError) as error:  # the latter wraps the former, if options were bound already
        cause = error.__cause__ or error
        raise InputError(f"controller {name}: it must take a state and its options: {cause}") from None

    def controller(state: State) -> Any:
        with seeded(int(state.rng().integers(2**32))), blamed_on(name, "controller"):
            decision = function(state)
            return list(decision) if isinstance(decision, Iterator) else decision

    return controller
