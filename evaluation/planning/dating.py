"""One dated week of a repeating schedule, as files."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import solvers
from evaluation.planning import outputs
from evaluation.planning.instance_files import InstanceFiles
from evaluation.planning.outputs import DatedResult
from evaluation.planning.solving import GivenSchedule
from racs_env import InputError
from racs_env.io.cells import times
from racs_env.rolling import dated_week
from racs_env.support import replacing
from racs_env.support.errors import located
from solvers import Settings


def write_week(
    given: GivenSchedule,
    source: str,
    instance_path: str,
    plan_paths: Sequence[str],
    recovery: str | int | None,
    settings: Settings,
    on: str | None = None,
    dates: str | None = None,
) -> DatedResult:
    """Write the instance of the week that has the date `on`, and return the schedule's score in it.

    `source` is the repeating instance's name or file, which no output may replace.
    """
    target = InstanceFiles(instance_path, None, 0)
    target.check([source, given.path])
    replacing.check_apart(plan_paths, [instance_path])
    outputs.check(plan_paths, [source, given.path], given.instance)
    with located("--on"):
        start = given.start if on is None else _week_of(on, dates, given.start, given.instance.network.horizon_h)
    outputs.check_ssim(plan_paths, given.instance.network, start, given.numbers.values())
    week = dated_week(given.instance, given.schedule, start)
    result = solvers.score(week.instance, given.schedule, recovery, settings)
    target.write(week.instance)
    return replace(given.dated(result.amended(notes=(*week.notes, *result.notes))), start=start)


def _week_of(text: str, order: str | None, first: datetime | None, round_h: float) -> datetime:
    """The start of the round that has this date."""
    if first is None:
        raise InputError("the instance has no date to count its weeks from; give the week's own hour 0 with --start")
    when = times.moment(text, order)
    if not times.has_time(text):
        when = datetime.combine(when, first.time())
    return first + timedelta(hours=times.Clock(first).hours(when) // round_h * round_h)
