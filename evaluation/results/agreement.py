"""What rows must have in common to stand in one table."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from evaluation.results.records import CONTROLLER, FILE, PICKLE, RISK_TERMS, Key, Stored
from racs_env import InputError

Scope = tuple[Any, ...]  # the run, an instance, a policy, a controller, or one seed of an instance
Terms = Mapping[str, Any]

RUN: Scope = ("the run",)
_GLOBAL = "global "  # in rows up to version 3, in front of a digest that nothing can be compared with now
_DIGESTS = ("code", "data", "scenarios")


def scopes(key: Key, settings: Mapping[str, Terms]) -> dict[str, Scope]:
    """For each part of a row's settings: the rows that must share it."""
    policy = ("policy", key.policy) if key.policy else ("the yardsticks",)
    controllers = {part: (part,) for part in settings if part.startswith(CONTROLLER)}
    return {"run": RUN, "instance": ("instance", key.instance), "policy": policy, **controllers}


def terms_of(row: Stored) -> dict[Scope, Terms]:
    """What it binds other rows to. A failed row binds none."""
    if row.failed:
        return {}
    terms = {scope: row.settings[part] for part, scope in scopes(row.key, row.settings).items()}
    if row.trial:
        terms["instance", row.instance, "seed", row.seed] = {"scenarios": row.trial}
    return terms


def check_stored(row: Stored, wanted: Mapping[Scope, Terms], folder: object) -> None:
    """Refuse a run whose rows would not be like this stored one."""
    for scope, terms in terms_of(row).items():
        for name, change in _changes(terms, wanted.get(scope, terms)):
            remedy = "Undo that, or choose another folder with --out"
            if _is_about_code(name):
                remedy += "; or, if your code still does what it did for those rows, add --same-code"
            raise InputError(f"{folder} holds rows with conflicting settings: for {_named(scope)}, {change}. {remedy}")


def check_new(row: Stored, agreed: Mapping[Scope, Terms]) -> None:
    """Refuse a row that is not like those before it."""
    for scope, terms in terms_of(row).items():
        for _, change in _changes(agreed.get(scope, terms), terms):
            raise InputError(
                f"{row.key} was not kept, as it conflicts with the rows before it: for {_named(scope)}, {change}. "
                "Undo that and run again, or choose another folder with --out"
            )


def with_code_of(wanted: Mapping[Scope, Terms], row: Stored) -> Stored:
    """The row with today's digests of the user's code, where they differ from its own."""
    settings = dict(row.settings)
    for part, scope in scopes(row.key, settings).items():
        if scope in wanted:
            changed = [name for name, _ in _changes(settings[part], wanted[scope])]
            if any(map(_is_about_code, changed)):
                digests = {name: digest for name, digest in wanted[scope].items() if _is_about_code(name)}
                settings[part] = {**settings[part], **digests}
    return replace(row, settings=settings)


def _changes(before: Terms, now: Terms) -> Iterator[tuple[str, str]]:
    """Each term that differs, and how. Those about code come last, since the others are the plainer cause."""
    for name in sorted(before.keys() | now.keys(), key=lambda name: (_is_about_code(name), name)):
        if before.get(name) == now.get(name) or name.startswith(_GLOBAL):
            continue
        if name.startswith(FILE):
            if name in before and name in now:  # rows need not all import the same files
                yield name, f"the {name} changed"
        elif name == PICKLE and name not in before:
            yield name, "an earlier version of RACS stored them, and did not record the files that your code imports"
        elif name == PICKLE:
            yield name, "a function, a global or other data that your code uses changed"
        elif name in _DIGESTS:
            yield name, f"the {name} changed"
        else:
            default = RISK_TERMS.get(name)
            yield name, f"{name} was {before.get(name, default)!r} and is now {now.get(name, default)!r}"


def _is_about_code(name: str) -> bool:
    return name == PICKLE or name.startswith(FILE)


def _named(scope: Scope) -> str:
    return " ".join(map(str, scope))
