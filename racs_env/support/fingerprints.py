"""Short digests that tell whether a stored result came from the same data and the same code."""

import hashlib
import inspect
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from racs_env.support.schema import SINCE, is_unused

DEPTH = 8


def fingerprint(*values: object) -> str:
    """The same in every process. A function counts as its source and the values that it closes over.

    What it calls, and the globals that it reads, are not seen. Stored rows hold these digests, so they never change.
    """
    digest = hashlib.sha256()
    for part in _parts(values, DEPTH):
        digest.update(part if isinstance(part, bytes) else part.encode(errors="replace"))
        digest.update(b"\0")
    return digest.hexdigest()[:16]


def _parts(value: Any, depth: int) -> Iterator[str | bytes]:
    if isinstance(value, str | bytes):
        yield value
    elif value is None or isinstance(value, Real):
        yield repr(value if value is None or (isinstance(value, int) and abs(value) > 2**53) else float(value))
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield value.tobytes()
    elif depth:
        for member in _members(value):
            yield from _parts(member, depth - 1)


def _members(value: Any) -> list[Any]:
    if isinstance(value, Mapping):
        return [part for pair in sorted(value.items(), key=lambda pair: str(pair[0])) for part in pair]
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if inspect.isfunction(value):
        return [source(value), value.__defaults__, value.__kwdefaults__, inspect.getclosurevars(value).nonlocals]
    if inspect.isclass(value) or inspect.ismodule(value):
        return [value.__name__]
    if hasattr(value, "state_dict"):  # a torch module
        return [tensor.cpu().numpy() for tensor in value.state_dict().values()]
    if is_dataclass(value):
        return [type(value), *_field_values(value)]
    return [type(value), getattr(value, "__dict__", None)]


def _field_values(record: Any) -> Iterator[Any]:
    """An added field counts only while it is in use and is compared.

    From version 3 on its name counts too, or else two such fields could not be told apart.
    """
    for field in fields(record):
        value = getattr(record, field.name)
        if SINCE not in field.metadata:
            yield value
        elif field.compare and not is_unused(field, value):
            yield from (field.name, value) if field.metadata[SINCE] >= 3 else (value,)


def source(function: Any) -> str | bytes:
    """Its text; or its bytecode, where Python has kept no text."""
    with suppress(OSError, TypeError):
        return inspect.getsource(function)
    constants = [constant for constant in function.__code__.co_consts if not inspect.iscode(constant)]
    return function.__code__.co_code + repr((function.__code__.co_names, constants)).encode()
