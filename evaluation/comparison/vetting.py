"""A first look at a user's code, in a worker, before any row is run."""

import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from evaluation.comparison.contenders import without_paths
from evaluation.comparison.measuring import prepare
from evaluation.comparison.pickled import late_globals, pickle_digest, sent_by_value
from evaluation.comparison.source_files import Imports, SearchPath
from evaluation.comparison.tasks import Task
from evaluation.results.records import PICKLE
from evaluation.workers.job import Lost, Watchdog, Work, Workers
from policies import Agent
from policies.adapters.seeding import seeded
from policies.adapters.user import UserDemand, UserFile, UserRecovery, load_function
from racs_env import InputError, InputWarning
from racs_env.support.errors import located, warn
from racs_env.support.fingerprints import fingerprint
from solvers import Settings

IMPORT_S = 60


class _OwnCode:
    """A user's policy, controller, demand model or recovery. `load` runs its file, and binds its keywords."""

    def __init__(self, label: str, given: Any, keywords: Mapping[str, Any], load: Callable[[], object] | None) -> None:
        self.label = label
        self.given = given  # a function, an object or a `UserFile`
        self.keywords = dict(keywords)
        self.load = load
        self.home = given.path.parent if isinstance(given, UserFile) else Path(sys.path[0]).absolute()
        self.search_path = SearchPath((self.home, *(Path(folder).absolute() for folder in sys.path)))

    def digest(self) -> str:
        return pickle_digest(without_paths([self.given, self.keywords]), self.home)


class _Seen(NamedTuple):
    """By a worker."""

    fault: str | None = None
    warnings: Sequence[str] = ()
    as_given: str | None = None
    as_loaded: str | None = None
    files: Mapping[str, str] = {}
    agent_was_shown: frozenset[str] | None = None  # `Agent.shown`; None unless it is an agent


@contextmanager
def vetted(tasks: Sequence[Task], workers: Workers) -> Iterator[list[Task]]:
    """Around a run: the tasks, with the digests of the user's code among their terms.

    A file that cannot be imported, or lacks the function, is bad input and not a failed row. So is an agent that would
    be tested on scenarios that it has seen.

    A worker imports a function's module afresh. If it then finds other code or other values than this process has,
    say because a global was set since, the user's modules are sent by value for the whole run.
    """
    pairings = {(task.subject, task.contender): task for task in tasks}.values()  # the seeds share their code
    codes = {task.scopes[part]: code for task in pairings for part, code in _own_code(task)}
    for code in codes.values():
        _check_late_globals(code, workers)
    digests = {scope: code.digest() for scope, code in codes.items()}
    seen = {scope: _look(code, workers) for scope, code in codes.items()}

    def with_digests(task: Task) -> Task:
        terms = dict(task.terms)
        search_paths = {}
        for part, scope in task.scopes.items():
            if scope in codes:
                pickled = fingerprint(digests[scope], seen[scope].as_loaded)
                terms[part] = {**terms[part], PICKLE: pickled, **seen[scope].files}
                search_paths[part] = codes[scope].search_path
        return replace(task, terms=terms, search_paths=search_paths)

    with ExitStack() as sending:
        if any(seen[scope].as_given != digests[scope] for scope in codes):
            sending.enter_context(sent_by_value())
            seen = {scope: _look(code, workers) for scope, code in codes.items()}
        for each in seen.values():
            for message in each.warnings:
                warn(message)
        for task in pairings:
            for player in task.players:
                shown = seen.get(task.scopes[player.part], _Seen()).agent_was_shown
                if shown is not None:
                    task.subject.check_unseen(player.name, shown, task.outsample)
        yield [with_digests(task) for task in tasks]


def _own_code(task: Task) -> Iterator[tuple[str, _OwnCode]]:
    """Each with the part of the task's terms that it belongs to."""
    for player in task.players:
        if not player.built_in:
            yield player.part, _OwnCode(f"{player.role} {player.name}", player.policy, player.keywords, player.load)
    model = task.subject.model
    if isinstance(model, UserDemand):
        yield "instance", _OwnCode("the demand model", model.file, {}, partial(load_function, model.file))
    elif _is_users(model):
        yield "instance", _OwnCode("the demand model", model, {}, None)
    if isinstance(task.recovery, UserRecovery):
        yield "run", _OwnCode("the recovery", task.recovery.file, {}, partial(load_function, task.recovery.file))
    elif _is_users(task.recovery):
        yield "run", _OwnCode("the recovery", task.recovery, {}, None)


def _is_users(function: object) -> bool:
    """Whether a demand model or a recovery is other than a name, or an object of one of our classes."""
    return callable(function) and not type(function).__module__.startswith(("racs_env.", "solvers."))


def _check_late_globals(code: _OwnCode, workers: Workers) -> None:
    """A worker reads a module from its file if a function imports it, so what was set in it here would be lost."""
    names = late_globals([code.given, code.keywords])
    if not names:
        return
    digests = partial(_global_digests, names, code.home)
    theirs = _in_worker(code, digests, workers)
    if isinstance(theirs, Lost):
        return
    for (module, member), here, there in zip(names, digests(), theirs, strict=True):
        if here != there:
            raise InputError(
                f"{code.label}: {module}.{member} is not what its file makes it, and a worker would use the file's. "
                f"Import {module} at the top of your module and not inside a function, or pass isolate=False"
            )


def _global_digests(names: Sequence[tuple[str, str]], home: Path, watchdog: Watchdog | None = None) -> list[str]:
    return [pickle_digest(getattr(import_module(module), member, None), home) for module, member in names]


def _in_worker(code: _OwnCode, work: Work, workers: Workers) -> Any:
    with located(code.label):
        return workers.run(partial(prepare, "", Settings()), work, lambda what: None)


def _look(code: _OwnCode, workers: Workers) -> _Seen:
    seen = _in_worker(code, partial(_load, code), workers)
    if isinstance(seen, Lost):  # each row will say why
        return _Seen(agent_was_shown=_shown(code.given))
    if seen.fault:
        raise InputError(seen.fault)
    return seen


def _load(code: _OwnCode, watchdog: Watchdog) -> _Seen:
    watchdog.allow(IMPORT_S, "it took too long to import")
    imports = Imports({code.label: code.search_path})
    as_given = code.digest()
    try:
        with seeded(0), warnings.catch_warnings(record=True) as caught:  # a file may draw its globals
            warnings.simplefilter("always", InputWarning)
            loaded = code.load() if code.load else code.given
    except InputError as error:
        return _Seen(str(error))
    watchdog.relax()
    said = [str(each.message) for each in caught if each.category is InputWarning]
    as_loaded = pickle_digest(loaded, code.home) if isinstance(code.given, UserFile) else None
    return _Seen(None, said, as_given, as_loaded, imports.terms(code.label), _shown(loaded))


def _shown(policy: object) -> frozenset[str] | None:
    if isinstance(policy, partial):
        return _shown(policy.func)
    if isinstance(policy, UserFile) and policy.member is None:  # a saved model that could not be looked at
        return frozenset()
    return policy.shown if isinstance(policy, Agent) else None
