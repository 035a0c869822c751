"""Checks on single values, shared by every constructor so that files and Python fail alike."""

import difflib
import inspect
import os
import reprlib
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from functools import cache
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from racs_env.support.errors import InputError, located

T = TypeVar("T")

LARGEST = 1e15  # past this, sums of floats lose whole dollars


def number(value: Any, name: str, *, positive: bool = False, signed: bool = False) -> float:
    """A finite number that is at least 0, or above 0 if `positive`, or of either sign if `signed`. An int stays one."""
    if type(value) not in (float, int):
        if isinstance(value, bool) or not isinstance(value, Real):
            raise InputError(f"{name} must be a number, not {reprlib.repr(value)}")
        value = int(value) if isinstance(value, Integral) else float(value)
    lowest = -LARGEST if signed else 0
    if not lowest <= value <= LARGEST or (positive and value <= 0):
        least = "above 0" if positive else f"at least {lowest:g}"
        raise InputError(f"{name} must be {least} and at most {LARGEST:g}, not {reprlib.repr(value)}")
    return value


def whole(value: Any, name: str, *, least: int = 0) -> int:
    """A whole number that is at least `least`."""
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole or value < least:
        raise InputError(f"{name} must be a whole number, at least {least}, not {reprlib.repr(value)}")
    return int(value)


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {reprlib.repr(value)}")
    return bool(value)


def text(value: Any, name: str) -> str:
    if not isinstance(value, str) or not value or value.isspace():
        raise InputError(f"{name} must be a non-empty string, not {reprlib.repr(value)}")
    return value


def typed(kind: type[T], value: Any, name: str) -> T:
    if not isinstance(value, kind):
        article = "an" if kind.__name__[0] in "AEIOU" else "a"
        is_path = isinstance(value, str | os.PathLike)
        hint = f"; see {kind.__name__}.load" if is_path and hasattr(kind, "load") else ""
        raise InputError(f"{name} must be {article} {kind.__name__}, not {type(value).__name__}{hint}")
    return value


def function(value: Any, name: str) -> None:
    if not callable(value):
        raise InputError(f"{name} must be a function, not {reprlib.repr(value)}")


def listed(values: Any, name: str) -> tuple[Any, ...]:
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list, not {reprlib.repr(values)}")
    return tuple(values)


def one_or_several(given: Any) -> list[Any]:
    return [given] if isinstance(given, str | Mapping) or not isinstance(given, Iterable) else list(given)


def amounts(values: Any, name: str) -> NDArray[np.float64]:
    """A read-only copy of a list of finite numbers that are at least 0."""
    if not (isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "fiu"):
        values = [number(value, f"{name}[{i}]") for i, value in enumerate(listed(values, name))]
    array = np.array(values, dtype=np.float64)
    if array.size and not (array.min() >= 0 and array.max() <= LARGEST):
        for i, value in enumerate(array):
            number(value, f"{name}[{i}]")
    array.flags.writeable = False
    return array


def known(value: Any, choices: Collection[str], kind: str) -> str:
    """One of `choices`. The error suggests the nearest, or lists them."""
    if isinstance(value, str) and value in choices:
        return value
    by_lower_case = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(str(value)[:100].lower(), by_lower_case, n=1, cutoff=0.7)
    if near:
        hint = f"did you mean {by_lower_case[near[0]]!r}?"
    else:
        hint = "expected one of " + ", ".join(list(choices)[:20]) + (", …" if len(choices) > 20 else "")
    raise InputError(f"unknown {kind} {reprlib.repr(value)}; {hint}")


def distinct(values: Iterable[Hashable], name: str, kind: str) -> None:
    first: dict[Hashable, int] = {}
    for i, value in enumerate(values):
        if first.setdefault(value, i) != i:
            raise InputError(f"{name}[{i}]: duplicate {kind} {reprlib.repr(value)}, already at {name}[{first[value]}]")


def keys(data: Any, required: Collection[str], optional: Collection[str] = ()) -> Mapping[str, Any]:
    """A mapping with every required key, and no key but those and the optional ones."""
    if not isinstance(data, Mapping):
        raise InputError(f"expected an object with {', '.join(required)}, not {reprlib.repr(data)}")
    for key in data:
        known(key, (*required, *optional), "key")
    missing = [key for key in required if key not in data]
    if missing:
        raise InputError(f"missing key {', '.join(map(repr, missing))}")
    return data


def per_class(function: Callable[[Any], T]) -> Callable[[Any], T]:
    """`functools.cache`, under a signature that takes a class: mypy doubts that one is hashable."""
    return cache(function)


@per_class
def parameters(kind: Any) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The names of a constructor's required and optional arguments."""
    arguments = inspect.signature(kind).parameters.values()
    return (
        tuple(argument.name for argument in arguments if argument.default is argument.empty),
        tuple(argument.name for argument in arguments if argument.default is not argument.empty),
    )


def records(kind: type[T], entries: Any, name: str) -> tuple[T, ...]:
    """A tuple of `kind`, from entries that are either that already or mappings of its arguments."""

    def build(i: int, entry: Any) -> T:
        with located(f"{name}[{i}]"):
            return kind(**keys(entry, *parameters(kind)))

    return tuple(e if isinstance(e, kind) else build(i, e) for i, e in enumerate(listed(entries, name)))


def unchecked(kind: type[T], **values: Any) -> T:
    """A frozen dataclass from values that RACS made itself, on a path where checking them again would show."""
    made = object.__new__(kind)
    vars(made).update(values)
    return made


def assign(frozen: object, **values: Any) -> None:
    """Store checked values on a frozen dataclass, from its `__post_init__`."""
    vars(frozen).update(values)
