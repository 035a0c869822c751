"""A user's own function, named as `path/to/file.py:name`, or saved model, named as `path/to/model.zip`."""

import hashlib
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, Self

import numpy as np

from policies.agents import Agent, load_model
from racs_env import Bookings, InputError, RacsError, Scenario, checks, files
from racs_env.errors import located


class PolicyError(RacsError):
    """A user's policy raised an exception, which is this one's `__cause__`."""


def is_reference(policy: object) -> bool:
    return isinstance(policy, str) and (".py:" in policy or policy.endswith(".zip"))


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


def load_policy(file: UserFile) -> Callable[..., Any]:
    if file.member is not None:
        return load_function(file)
    with located(file.given):
        return Agent(load_model(file.content))


def load_function(file: UserFile) -> Callable[..., Any]:
    """Import the file, as Python would run it, with its own folder on the path."""
    # Under a name of its own, since the file may well be called `policies.py`.
    name = "racs_user_" + hashlib.sha256(bytes(file.path) + file.content).hexdigest()[:16]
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
def blamed_on(policy: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        raise PolicyError(f"policy {policy} raised {describe(error)}") from error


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
        load_function(file := UserFile.read(reference, folder))
        return cls(file)

    def __call__(self, bookings: Bookings, booked: Scenario, rng: np.random.Generator) -> Scenario:
        try:
            return load_function(self.file)(bookings, booked, rng)
        except (Exception, SystemExit) as error:
            raise InputError(f"{self.file.given}:{self.file.member} raised {describe(error)}") from error
