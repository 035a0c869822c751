"""Records whose fields are each declared once: with a type, a check, and the format version that added them.

A record is a frozen dataclass that derives from `Checked`. A field's annotation is its check:

    Annotated[T, check]    `check(value, name)` raises `InputError`, or gives the value to store
    Sequence[Record]       a list of those records, or of mappings of their fields
    X | None               None, or else as X
"""

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from types import NoneType
from typing import Annotated, Any, NamedTuple, get_args, get_origin, get_type_hints

from immutabledict import immutabledict

from racs_env.support import checks
from racs_env.support.errors import InputError

Check = Callable[[Any, str], Any]

Amount = Annotated[float, checks.number]
Positive = Annotated[float, partial(checks.number, positive=True)]
Name = Annotated[str, checks.text]
Flag = Annotated[bool, checks.flag]

SINCE = "racs_since"


class Checked:
    """Checks every field as it is declared. A subclass's own `__post_init__` adds the rules that span fields."""

    def __post_init__(self) -> None:
        values = vars(self)
        for name, check, is_optional, _, _ in declarations(type(self)):
            if check and not (is_optional and values[name] is None):
                values[name] = check(values[name], name)


class Declaration(NamedTuple):
    """What a field's annotation says. `refers_to` is a text among its `Annotated` entries, such as `airport`."""

    name: str
    check: Check | None
    is_optional: bool
    has_records: bool
    refers_to: str | None


@checks.per_class
def declarations(kind: Any) -> tuple[Declaration, ...]:
    hints = get_type_hints(kind, include_extras=True)
    return tuple(_declaration(field.name, hints[field.name]) for field in dataclasses.fields(kind))


def _declaration(name: str, hint: Any) -> Declaration:
    is_optional = get_args(hint)[1:] == (NoneType,)
    if is_optional:
        hint = get_args(hint)[0]
    if get_origin(hint) is Sequence and dataclasses.is_dataclass(get_args(hint)[0]):
        return Declaration(name, partial(checks.records, get_args(hint)[0]), is_optional, True, None)
    entries = getattr(hint, "__metadata__", ())
    check = next(filter(callable, entries), None)
    refers_to = next((entry for entry in entries if isinstance(entry, str)), None)
    return Declaration(name, check, is_optional, False, refers_to)


def mapping_of(check: Check, what: str) -> Check:
    """For a mapping, which is stored read-only. `check` is for its values, and `what` says what it maps to what."""

    def checked(pairs: Any, name: str) -> Mapping[Any, Any]:
        if not isinstance(pairs, Mapping):
            raise InputError(f"{name} must map {what}, not {pairs!r}")
        return immutabledict({key: check(value, f"{name}[{key!r}]") for key, value in pairs.items()})

    return checked


def added(version: int, default: Any = None, **options: Any) -> Any:
    """A field that this version of a file format added. `options` are those of `dataclasses.field`.

    While it has its default, files and fingerprints leave it out, and so stay as they were before that version.
    """
    return dataclasses.field(default=default, metadata={SINCE: version}, **options)


def is_unused(field: dataclasses.Field, value: Any) -> bool:
    """Whether the field was `added`, and has its default."""
    if SINCE not in field.metadata:
        return False
    return value is None if field.default is None else value == field.default


def version_needed(*records: Any) -> tuple[int, str]:
    """The oldest version of their format that holds these records, and a field that needs it."""
    return max((use for record in records for use in _additions(record)), default=(1, ""))


def _additions(record: Any) -> Iterator[tuple[int, str]]:
    for field, has_records in _may_add(type(record)):
        value = getattr(record, field.name)
        if SINCE in field.metadata and not is_unused(field, value):
            yield field.metadata[SINCE], field.name
        if has_records:
            for entry in value or ():
                yield from _additions(entry)


@checks.per_class
def _may_add(kind: Any) -> list[tuple[dataclasses.Field, bool]]:
    """The fields that were added or that hold records, each with whether it holds records."""
    pairs = zip(dataclasses.fields(kind), declarations(kind), strict=True)
    return [(field, own.has_records) for field, own in pairs if own.has_records or SINCE in field.metadata]
