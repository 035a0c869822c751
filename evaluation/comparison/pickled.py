"""A digest of what cloudpickle sends of a user's code: functions, classes, and the globals and data that they hold.

A pickle's own bytes would not do. They hold paths, line numbers, addresses, random ids for classes, and sets in an
order that differs from one process to the next. So this takes cloudpickle's parts of each object, less those.
"""

import hashlib
import inspect
import io
import logging
import random
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from pathlib import Path, PurePath
from types import CodeType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from evaluation.comparison.source_files import users_modules

PROTOCOL = 4  # the last in which an array gives its data as bytes
_ATOMS = (type(None), bool, int, float, complex, str, bytes)
_DATA = (*_ATOMS, tuple, list, set, dict, np.ndarray)
_IMMUTABLE = (tuple, frozenset, CodeType, np.dtype)  # whether two equal ones are one object is an accident
_INCIDENTAL = {"__file__", "__path__", "__name__", "__package__", "__module__", "_cloudpickle_submodules"}
_INCIDENTAL |= {"__annotate__", "__annotate_func__"}  # they lead to a class's whole namespace
_SEEDED_FOR_EACH_ROW = (random.random.__self__, np.random.random.__self__)  # type: ignore[attr-defined]
_LARGEST_SEED = 2**64  # NumPy seeds itself with 128 bits


@contextmanager
def sent_by_value() -> Iterator[None]:
    """Within this, the user's modules are pickled as they are in memory, and not as names for a worker to import."""
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = {module for name, module in users_modules().items() if name == module.__name__ and name not in registered}
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def pickle_digest(root: object, home: Path) -> str:
    """The same in every process. A path within `home` counts from there, so that a study can be moved."""
    with sent_by_value():
        return _Digest(home, set(users_modules().values())).of(root)


def late_globals(root: object) -> list[tuple[str, str]]:
    """The data that the code names in modules that it imports only when it runs, which no pickle carries.

    Each is the name of a module that is loaded here, and of its member.
    """
    modules = users_modules()
    with sent_by_value():
        digest = _Digest(Path(), set(modules.values()))
        digest.of(root)
    named = (name for name in modules if {name, name.rpartition(".")[2]} & digest.names and name != "__main__")
    return [
        (name, member)
        for name in named
        for member, value in vars(modules[name]).items()
        if modules[name] not in digest.unread and member in digest.names - _INCIDENTAL and type(value) in _DATA
    ]


class _Digest:
    def __init__(self, home: Path, users: set[ModuleType], opens_sets: bool = True) -> None:
        self.home = home
        self.users = users
        self.opens_sets = opens_sets
        self.pickler = cloudpickle.Pickler(io.BytesIO(), PROTOCOL)
        self.by_value: dict[int, bool] = {}  # by the id of a function or a class
        self.names: set[str] = set()  # that the code mentions
        self.unread: dict[ModuleType, set[str]] = {}  # the members of the user's modules that do not count, so far

    def of(self, root: object) -> str:
        hashed = hashlib.sha256()
        met: dict[int, tuple[int, object]] = {}
        waiting: list[Any] = [root]
        while waiting:
            value = waiting.pop()
            if type(value) is bytes:
                hashed.update(hashlib.sha256(value).digest())
            elif type(value) in _ATOMS:
                moved = value.removeprefix(str(self.home)) if type(value) is str else value
                hashed.update(f"{moved!a},".encode())
            elif id(value) in met:
                hashed.update(b"again %d," % met[id(value)][0])
            else:
                if not isinstance(value, _IMMUTABLE):
                    met[id(value)] = len(met), value
                parts = self._parts(value)
                hashed.update(b"%d parts," % len(parts))
                waiting += parts
            waiting = waiting or self._mentioned_members()
        return hashed.hexdigest()[:16]

    def _mentioned_members(self) -> list[Any]:
        """Of a module, `config.LIMIT` counts where the code says `LIMIT`. A clock or a log beside it does not."""
        members = []
        for module, unread in self.unread.items():
            members += [(name, vars(module)[name]) for name in sorted(unread & self.names - _INCIDENTAL)]
            unread -= self.names
        return members

    def _parts(self, value: Any) -> list[Any]:
        kind = type(value)
        if kind in (list, tuple):
            return [kind.__name__, *value]
        if kind is dict:
            return [pair for pair in value.items() if not (type(pair[0]) is str and pair[0] in _INCIDENTAL)]
        if kind in (set, frozenset):
            return sorted(value, key=self._rank) if self.opens_sets else [len(value)]
        if isinstance(value, CodeType):
            self.names.update(value.co_names)
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames, value.co_exceptiontable]
        if isinstance(value, ModuleType):
            if value in self.users:
                self.unread[value] = set(vars(value))
            return [value.__name__]
        if isinstance(value, type):
            return [value.__qualname__, value.__bases__, _members(value)] if self._by_value(value) else [repr(value)]
        if inspect.isfunction(value) and not self._by_value(value):
            return [value.__module__, value.__qualname__]
        try:
            known = None if inspect.isfunction(value) or self._by_value(kind) else _library_parts(value)
            return self._reduced(value) if known is None else [kind, *known]
        except Exception:  # it cannot be pickled, as a lock cannot
            return [kind, getattr(value, "__dict__", None)]

    def _rank(self, member: object) -> str:
        """Orders a set alike in every process. A member's own sets stay shut, since they may hold this one."""
        if type(member) in _ATOMS:
            return ascii(member)
        return _Digest(self.home, self.users, opens_sets=False).of(member)

    def _by_value(self, definition: object) -> bool:
        if id(definition) not in self.by_value:
            self.by_value[id(definition)] = self.pickler.reducer_override(definition) is not NotImplemented
        return self.by_value[id(definition)]

    def _reduced(self, value: Any) -> list[Any]:
        """What would be pickled of it: a name, or how to make it and its state, with any items."""
        reduced = self.pickler.reducer_override(value)
        if reduced is NotImplemented:
            reducer = self.pickler.dispatch_table.get(type(value))
            reduced = reducer(value) if reducer else value.__reduce_ex__(PROTOCOL)
        if isinstance(reduced, str):
            return [reduced]
        return [*reduced[:3], *(list(items or ()) for items in reduced[3:5])]


def _members(kind: type) -> dict[str, Any]:
    """Its methods and data, without Python's own bookkeeping."""
    members = sorted(vars(kind).items())
    return {name: member for name, member in members if not name.startswith("__") or inspect.isfunction(member)}


def _library_parts(value: Any) -> list[Any] | None:
    """For the libraries' objects whose pickles hold more than they mean; None for any other."""
    kind = type(value)
    if isinstance(value, PurePath | np.dtype):
        return [str(value)]
    if isinstance(value, logging.Logger) or any(value is generator for generator in _SEEDED_FOR_EACH_ROW):
        return []
    if isinstance(value, np.random.Generator):
        entropy = getattr(value.bit_generator.seed_seq, "entropy", None)
        return [] if isinstance(entropy, int) and entropy > _LARGEST_SEED else [value.bit_generator.state]
    if "__wrapped__" in getattr(value, "__dict__", ()):  # by `functools.cache` or Numba
        return [value.__wrapped__]
    if is_dataclass(value):  # without what it has cached
        return [getattr(value, field.name, None) for field in fields(value)]
    if hasattr(kind, "detach") and hasattr(kind, "double"):  # a tensor
        return [value.detach().cpu().to_dense().double().numpy()]
    if hasattr(kind, "state_dict") and hasattr(kind, "extra_repr"):  # torch's module, without its last activations
        return [value.extra_repr(), dict(value.state_dict()), list(value.children())]
    return None
