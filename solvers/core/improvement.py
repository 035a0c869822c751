"""How a result differs from the schedule that its solve was given, and what that is worth."""

from typing import Any, NamedTuple

from racs_env import Flight, InputError
from racs_env.problem.schedule import checked_flights
from racs_env.rolling import Revision
from racs_env.support import checks


class Step(NamedTuple):
    """Changes that are made together. With those of the steps before them, they give a flyable schedule.

    Attributes:
        changes: Of flights: `added`, `cancelled` or `re-timed`.
        gain: What they add to the overall of the step before, in USD.
        overall: Of the schedule after them, with valid plans that are not proved the best.
    """

    changes: tuple[Revision, ...]
    gain: float
    overall: float


class Improvement(NamedTuple):
    """The way from a given schedule to a result's.

    Attributes:
        given_overall: What the given schedule is worth, in USD.
        gain: What the changes add to that, like for like: both schedules are recovered with the same effort.
        steps: Their gains add up to it.
    """

    given_overall: float
    gain: float
    steps: tuple[Step, ...]


def read_improvement(data: Any) -> Improvement:
    """From its JSON."""
    data = checks.keys(data, Improvement._fields, ["better_plans"])
    steps = tuple(
        Step(read_revisions(step.changes), _usd(step.gain), _usd(step.overall))
        for step in checks.records(Step, data["steps"], "steps")
    )
    return Improvement(_usd(data["given_overall"]), _usd(data["gain"]), steps)


def read_revisions(entries: Any) -> tuple[Revision, ...]:
    """From their JSON."""
    return tuple(
        Revision(
            checks.text(change, "change"),
            None if item is None else checks.text(item, "item"),
            _way(before),
            _way(after),
        )
        for change, item, before, after in checks.records(Revision, entries, "changes")
    )


def _way(steps: Any) -> tuple[Flight | str, ...]:
    """A partner flight is its id."""
    return tuple(
        step if isinstance(step, str) else checked_flights([step])[0] for step in checks.listed(steps, "flights")
    )


def _usd(amount: Any) -> float:
    if not isinstance(amount, int | float):
        raise InputError(f"an amount must be a number, not {type(amount).__name__}")
    return amount
