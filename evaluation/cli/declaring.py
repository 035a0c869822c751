"""Flags and commands as data. A flag that sets a Python parameter takes its type and its help from there."""

import inspect
import re
from argparse import Action, ArgumentError, ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import UnionType
from typing import Annotated, Any, NamedTuple, Union, get_args, get_origin


class Flag:
    """One argument of a command. Its value is None unless it is given, or has a `default`.

    Args:
        usage: As in `-o --out FILE`. `--snap` takes no value, and `INSTANCE` is positional.
        text: Its help.
        key: The Python parameter that it sets, if that has another name.
        **options: For argparse's `add_argument`.
    """

    def __init__(self, usage: str, text: str = "", key: str | None = None, **options: Any) -> None:
        self.names = [word for word in usage.split() if word.startswith("-")] or [usage.lower()]
        self.dest = self.names[-1].removeprefix("--").replace("-", "_")
        self.key = key or self.dest
        self.text = text
        last = usage.split()[-1]
        self.options = {"action": "store_true", "default": None} if last in self.names else {"metavar": last}
        self.options |= options

    def add_to(self, parser: Any) -> None:
        parser.add_argument(*self.names, help=self.text.replace("%", "%%"), **self.options)


class Section(NamedTuple):
    """Flags that are listed together in a command's help."""

    title: str
    flags: Sequence[Flag]

    def add_to(self, parser: ArgumentParser) -> None:
        group = parser.add_argument_group(self.title)
        for flag in self.flags:
            flag.add_to(group)


class Command(NamedTuple):
    """The name of `run` is the command's, its docstring is the help, and it returns the exit code or None for 0."""

    run: Callable[[Namespace], int | None]
    parts: Sequence[Flag | Section]


def command(*parts: Flag | Section) -> Callable[[Callable[[Namespace], int | None]], Command]:
    return lambda run: Command(run, parts)


def given(arguments: Namespace, *parts: Flag | Section) -> dict[str, Any]:
    """The values of those flags that were given, by their keys. So only they override a file, or a Python default."""
    flags = [flag for part in parts for flag in (part.flags if isinstance(part, Section) else [part])]
    values = {flag.key: getattr(arguments, flag.dest) for flag in flags}
    return {key: value for key, value in values.items() if value is not None}


def flags_of(source: Callable[..., Any], keys: Iterable[str], *spelled: Flag) -> list[Flag]:
    """A flag for each of these parameters of `source`. Those that are `spelled` out keep their own usage and help."""
    parameters = inspect.signature(source).parameters
    own = {flag.key: flag for flag in spelled}
    flags = []
    for key in dict.fromkeys([*keys, *own]):
        flag = own.get(key) or Flag(f"--{key.replace('_', '-')}")
        flag.options = _reading(parameters[key].annotation) | (flag.options if key in own else {})
        flag.text = flag.text or _description(source, key)
        default = parameters[key].default
        if type(default) in (int, float) and "default" not in flag.text:
            flag.text += f" (default: {default:g})"
        flags.append(flag)
    return flags


def number_or_word(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def _reading(annotation: Any) -> dict[str, Any]:
    """How argparse is to read a value of this type."""
    kinds = _kinds(annotation)
    if bool in kinds:
        return {"action": BooleanOptionalAction}
    if Mapping in kinds:
        return {"action": _Pairs, "metavar": "NAME=VALUE"}
    if Sequence in kinds:
        return {"action": "append"}
    if int in kinds:
        return {"type": number_or_word if str in kinds else int, "metavar": "N"}
    return {"type": float, "metavar": "X"} if float in kinds else {}


def _kinds(annotation: Any) -> set[Any]:
    origin = get_origin(annotation)
    if origin is Annotated:
        return _kinds(get_args(annotation)[0])
    if origin in (Union, UnionType):
        return {kind for member in get_args(annotation) for kind in _kinds(member)}
    return {origin or annotation}


def _description(source: Callable[..., Any], key: str) -> str:
    """The parameter's entry in the docstring, with its further lines, in the style of a help text."""
    entry = re.search(rf"^( +){key}: (.*(?:\n\1 +.*)*)", inspect.getdoc(source) or "", re.MULTILINE)
    text = " ".join(entry[2].split()).replace("`", "").removesuffix(".") if entry else ""
    return text[:1].lower() + text[1:]


class _Pairs(Action):
    """Gathers each `NAME=VALUE` into one mapping."""

    def __call__(self, parser: ArgumentParser, namespace: Namespace, pair: Any, flag: str | None = None) -> None:
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not (name and equals and value):
            raise ArgumentError(self, f"expected {self.metavar}, not {pair!r}")
        pairs = getattr(namespace, self.dest) or {}
        if pairs.setdefault(name, value) != value:
            raise ArgumentError(self, f"{name} is given twice")
        setattr(namespace, self.dest, pairs)
