"""One picture by its kind, of what is stored: a comparison's folder, or a schedule or result file."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

from evaluation.planning.outcomes import Outcomes
from evaluation.planning.plan_pictures import plot_gantt
from evaluation.planning.rotations import scenario_rows, schedule_rows
from evaluation.planning.sampling import Sampling
from evaluation.planning.sheet_files import read_sheets
from evaluation.report import plots
from evaluation.report.dates import Start
from evaluation.report.paper_figures import plot_paired_gains
from evaluation.results.records import Record
from evaluation.results.store import load_results
from racs_env import InputError, Schedule, read_timetable
from racs_env.io.formats.schedule_table import is_sheet
from racs_env.support import checks, files
from racs_env.support.errors import located
from solvers import Milestone, Result

_OF_FRAME = {"boxes": plots.plot_boxes, "overall": plots.plot_overall, "hindsight": plots.plot_hindsight}
_OF_ROW = {"plan": plots.plot_example, "dispersion": plots.plot_dispersion, "unfolding": plots.plot_unfolding}


def draw_folder(
    kind: str, folder: str, wanted: Mapping[str, object], start: Start, baseline: str | None = None
) -> tuple[Figure, Record | None]:
    """Of the rows that have the `wanted` values, by column. Also returns the row, if it drew one of several."""
    if kind == "gantt":
        raise InputError(f"{folder}: `gantt` needs a result file, such as `racs solve -o` writes")
    frame = load_results(folder)
    if "controller" in wanted and "controller" not in frame:
        raise InputError(f"{folder}: it was not made with --rolling")
    for column, value in wanted.items():
        names = frame[column].astype(str)
        frame = frame[names == checks.known(str(value), list(names.unique()), column)]
    if kind == "gains":
        return plot_paired_gains(frame, baseline), None
    if kind in _OF_FRAME:
        return _OF_FRAME[kind](frame), None
    records = [record for record in frame["record"] if not record.failed]
    if not records:
        raise InputError("there is nothing to draw: every such row failed")
    first = records[0]
    if kind == "progress":
        alike = (record for record in records if (record.instance, record.seed) == (first.instance, first.seed))
        return plots.plot_progress(plots.traces_of(alike)), None
    if kind == "schedule":
        figure = plots.plot_schedule(first.network, first.schedule, start)
    else:
        figure = _OF_ROW[kind](first, start)
    return figure, first if len(records) > 1 else None


def draw_file(
    kind: str, path: str, source: str | None, sampling: Sampling, scenario: int | None, start: Start
) -> Figure:
    """`source` is the instance that the file belongs to."""
    if kind == "progress":
        with located(path):
            data = files.read_json(path)
            Schedule.from_dict(data)
            return plots.plot_progress({Path(path).stem: checks.records(Milestone, data.get("trace", ()), "trace")})
    if kind not in ("schedule", "plan", "gantt"):
        raise InputError(f"{path}: `{kind}` needs a folder that `racs compare` wrote")
    if source is None:
        raise InputError(f"{path}: name the instance that it belongs to, with --instance")
    instance = sampling.instance(source)
    if kind == "schedule":
        timetable = read_timetable(path, instance.network, start=start)
        with located(path):
            return plots.plot_schedule(instance.network, timetable.schedule(instance.network), timetable.start)
    result = read_sheets(path, instance) if is_sheet(path) else Result.load(path, instance)
    start = read_timetable(path, instance.network, start=start).start
    s = scenario or 0
    demand = instance.scenario(s)
    if kind == "gantt":
        rows = schedule_rows(result) if scenario is None else scenario_rows(Outcomes(result), s)
        return plot_gantt(instance.network, rows, start)
    return plots.plot_plan(instance, result.schedule, demand, result.plans[s], start)
