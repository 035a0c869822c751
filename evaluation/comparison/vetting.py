"""A first look at a user's policy or controller, in a worker, before any row is run."""

import warnings
from functools import partial
from typing import Any, NamedTuple

import cloudpickle

from evaluation.comparison.contenders import Contender
from evaluation.comparison.rollouts import NamedController
from evaluation.comparison.tasks import prepare
from evaluation.comparison.user_globals import digests, globals_read
from evaluation.workers.job import Line, Lost, Workers
from policies.adapters.seeding import seeded
from policies.adapters.user import UserFile
from racs_env import InputError, InputWarning
from racs_env.support.errors import located, warn
from solvers import Settings

IMPORT_S = 60


class _Loaded(NamedTuple):
    fault: str | None
    warnings: list[str]
    digests: dict[str, str]


def vet(contender: Contender | NamedController, workers: Workers) -> dict[str, str]:
    """The digests of the globals that its rows will be made with.

    A file that cannot be imported, or lacks the function, is bad input and not a failed row for each seed. A worker
    imports a function's module afresh, so any global that has since been set is sent along, in `overrides`.
    """
    contender.overrides = {}
    with located(f"{contender.role} {contender.name}"):
        loaded = workers.run(partial(prepare, None, Settings()), partial(_load, contender), lambda what: None)
    if isinstance(loaded, Lost):  # each row will say why
        return {}
    if loaded.fault:
        raise InputError(loaded.fault)
    for message in loaded.warnings:
        warn(message)
    if isinstance(contender.policy, UserFile):
        return loaded.digests
    policy = contender.load()
    contender.overrides = _differing(policy, loaded.digests)
    return digests(policy)


def overrides_for(root: object, workers: Workers) -> dict[str, Any]:
    """By label: the globals of a demand model or a recovery that a worker would find with other values."""
    if not globals_read(root):
        return {}
    theirs = workers.run(partial(prepare, None, Settings()), partial(_digests, root), lambda what: None)
    return {} if isinstance(theirs, Lost) else _differing(root, theirs)


def _differing(root: object, theirs: dict[str, str]) -> dict[str, Any]:
    changed = {label: read.value for label, read in globals_read(root).items() if read.digest != theirs.get(label)}
    return {label: value for label, value in changed.items() if _can_travel(label, value)}


def _digests(root: object, line: Line) -> dict[str, str]:
    return digests(root)


def _can_travel(label: str, value: object) -> bool:
    try:
        cloudpickle.dumps(value)
    except Exception as error:  # pickling can raise anything
        warn(f"the {label} cannot be sent to a worker ({error}), which imports it afresh; isolate=False uses yours")
        return False
    return True


def _load(contender: Contender | NamedController, line: Line) -> _Loaded:
    line.allow(IMPORT_S)
    try:
        with seeded(0), warnings.catch_warnings(record=True) as caught:  # a file may draw its globals
            warnings.simplefilter("always", InputWarning)
            policy = contender.load()
    except InputError as error:
        return _Loaded(str(error), [], {})
    return _Loaded(None, [str(each.message) for each in caught if each.category is InputWarning], digests(policy))
