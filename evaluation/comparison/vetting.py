"""A first look at a user's code, in a worker, before any row is run."""

import sys
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from evaluation.comparison.contenders import without_paths
from evaluation.comparison.pickled import late_globals, pickle_digest, sent_by_value
from evaluation.comparison.source_files import Imports, SearchPath
from evaluation.comparison.tasks import prepare
from evaluation.results.records import PICKLE
from evaluation.workers.job import Line, Lost, Workers
from policies import Agent
from policies.adapters.seeding import seeded
from policies.adapters.user import UserFile
from racs_env import InputError, InputWarning
from racs_env.support.errors import located, warn
from racs_env.support.fingerprints import fingerprint
from solvers import Settings

IMPORT_S = 60


class OwnCode(NamedTuple):
    """A user's policy, controller, demand model or recovery."""

    label: str
    given: Any  # a function, an object or a `UserFile`
    keywords: Mapping[str, Any] = {}
    load: Callable[[], object] | None = None  # runs the file, and binds the keywords


class Vetted(NamedTuple):
    """What the rows of some code depend on, and where its files are."""

    terms: dict[str, str]
    search_path: SearchPath
    agent_was_shown: frozenset[str] | None  # `Agent.shown`; None unless it is an agent


class _Seen(NamedTuple):
    """By a worker."""

    fault: str | None = None
    warnings: Sequence[str] = ()
    as_given: str | None = None
    as_loaded: str | None = None
    files: Mapping[Path, str] = {}
    agent_was_shown: frozenset[str] | None = None


@contextmanager
def vetted(codes: Mapping[Hashable, OwnCode], workers: Workers) -> Iterator[dict[Hashable, Vetted]]:
    """Around a run. A file that cannot be imported, or lacks the function, is bad input and not a failed row.

    A worker imports a function's module afresh. If it then finds other code or other values than this process has,
    say because a global was set since, the user's modules are sent by value for the whole run.
    """
    for code in codes.values():
        _check_late_globals(code, workers)
    digests = {owner: _digest_as_given(code, _home(code)) for owner, code in codes.items()}
    seen = {owner: _look(code, workers) for owner, code in codes.items()}
    with ExitStack() as sending:
        if digests != {owner: each.as_given for owner, each in seen.items()}:
            sending.enter_context(sent_by_value())
            seen = {owner: _look(code, workers) for owner, code in codes.items()}
        yield {owner: _vetted(code, digests[owner], seen[owner]) for owner, code in codes.items()}


def _vetted(code: OwnCode, as_given: str, seen: _Seen) -> Vetted:
    for message in seen.warnings:
        warn(message)
    search_path = SearchPath((_home(code), *(Path(folder).absolute() for folder in sys.path)))
    terms = {PICKLE: fingerprint(as_given, seen.as_loaded), **search_path.terms(seen.files)}
    return Vetted(terms, search_path, seen.agent_was_shown)


def _home(code: OwnCode) -> Path:
    """The folder of its file, or else of the running script."""
    return code.given.path.parent if isinstance(code.given, UserFile) else Path(sys.path[0]).absolute()


def _digest_as_given(code: OwnCode, home: Path) -> str:
    return pickle_digest(without_paths([code.given, dict(code.keywords)]), home)


def _check_late_globals(code: OwnCode, workers: Workers) -> None:
    """A worker reads a module from its file if a function imports it, so what was set in it here would be lost."""
    names = late_globals([code.given, dict(code.keywords)])
    if not names:
        return
    digests = partial(_global_digests, names, _home(code))
    theirs = _in_worker(code, digests, workers)
    if isinstance(theirs, Lost):
        return
    for (module, member), here, there in zip(names, digests(), theirs, strict=True):
        if here != there:
            raise InputError(
                f"{code.label}: {module}.{member} is not what its file makes it, and a worker would use the file's. "
                f"Import {module} at the top of your module and not inside a function, or pass isolate=False"
            )


def _global_digests(names: Sequence[tuple[str, str]], home: Path, line: Line | None = None) -> list[str]:
    return [pickle_digest(getattr(import_module(module), member, None), home) for module, member in names]


def _in_worker(code: OwnCode, work: Callable[[Line], object], workers: Workers) -> Any:
    with located(code.label):
        return workers.run(partial(prepare, None, Settings()), work, lambda what: None)


def _look(code: OwnCode, workers: Workers) -> _Seen:
    seen = _in_worker(code, partial(_load, code, _home(code)), workers)
    if isinstance(seen, Lost):  # each row will say why
        return _Seen(agent_was_shown=_shown(code.given))
    if seen.fault:
        raise InputError(seen.fault)
    return seen


def _load(code: OwnCode, home: Path, line: Line) -> _Seen:
    line.allow(IMPORT_S)
    imports = Imports()
    as_given = _digest_as_given(code, home)
    try:
        with seeded(0), warnings.catch_warnings(record=True) as caught:  # a file may draw its globals
            warnings.simplefilter("always", InputWarning)
            loaded = code.load() if code.load else code.given
    except InputError as error:
        return _Seen(str(error))
    line.allow(None)
    said = [str(each.message) for each in caught if each.category is InputWarning]
    as_loaded = pickle_digest(loaded, home) if isinstance(code.given, UserFile) else None
    return _Seen(None, said, as_given, as_loaded, imports.so_far(), _shown(loaded))


def _shown(policy: object) -> frozenset[str] | None:
    if isinstance(policy, partial):
        return _shown(policy.func)
    if isinstance(policy, UserFile) and policy.member is None:  # a saved model that could not be looked at
        return frozenset()
    return policy.shown if isinstance(policy, Agent) else None
