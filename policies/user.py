"""A user's own function, named as `path/to/file.py:name`."""

import hashlib
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

from racs_env import InputError, Instance, RacsError, Schedule, checks
from racs_env.errors import located


class PolicyError(RacsError):
    """A user's policy raised an exception, which is this one's `__cause__`."""


def load_function(reference: str) -> Callable[[Instance], Schedule]:
    """Import the file, as Python would run it, with its own folder on the path."""
    file, _, name = reference.rpartition(":")
    path = Path(file).resolve()
    if not path.is_file():
        raise InputError(f"{file}: no such file")
    # Under a name of its own, since the file may well be called `policies.py`.
    module_name = "racs_user_" + hashlib.sha256(bytes(path) + path.read_bytes()).hexdigest()[:16]
    if module_name not in sys.modules:
        spec = spec_from_file_location(module_name, path)
        assert spec is not None
        assert spec.loader is not None
        module = sys.modules[module_name] = module_from_spec(spec)
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))
        try:
            spec.loader.exec_module(module)
        except (Exception, SystemExit) as error:
            del sys.modules[module_name]
            raise InputError(f"{file}: cannot be imported: {_describe(error)}") from error
    members = vars(sys.modules[module_name])
    with located(file):
        return members[checks.known(name, [key for key in members if callable(members[key])], "function")]


@contextmanager
def blamed_on(policy: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        raise PolicyError(f"policy {policy} raised {_describe(error)}") from error


def _describe(error: BaseException) -> str:
    """An exception in one line, with the place where it was raised."""
    if isinstance(error, SyntaxError):
        return f"SyntaxError: {error}"
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"
