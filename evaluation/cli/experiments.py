"""The commands that run experiments and show them. The docstrings are the help texts."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evaluation.cli import inputs
from evaluation.planning.stored_plans import read_sheets
from evaluation.results.store import load_results
from racs_env import InputError, Schedule
from racs_env.io.formats.schedule_table import is_sheet, read_dated_schedule, read_timetable
from racs_env.support import checks, files, replacing
from racs_env.support.errors import located
from solvers import Milestone, Result

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

PLOTS = ("schedule", "plan", "dispersion", "boxes", "overall", "progress", "unfolding", "hindsight")


def report(arguments: Namespace) -> int:
    """Write a comparison as one HTML page, and its tables as CSV, Markdown and LaTeX."""
    from evaluation.report.page import write_report  # matplotlib is slow to import

    frame = load_results(arguments.folder)
    page = write_report(frame, arguments.out or arguments.folder, arguments.baseline, arguments.start)
    print(f"Wrote {page} and {page.parent / 'tables'}")
    return 0


def plot(arguments: Namespace) -> int:
    """Draw one picture, of a comparison's folder or of a schedule or result file."""
    from evaluation.report import plots

    replacing.check_replaceable(arguments.output, replacing.is_marked, "a picture")
    of_folder = Path(arguments.source).is_dir()
    plots.save((_plot_folder if of_folder else _plot_file)(plots, arguments), arguments.output)
    print(f"Wrote {arguments.output}")
    return 0


def _plot_folder(plots: Any, arguments: Namespace) -> "Figure":
    if arguments.scenario is not None:
        raise InputError("--scenario needs a result file: a comparison keeps only its first out-of-sample plan")
    frame = _selected(load_results(arguments.source), arguments)
    kind = arguments.kind
    if kind in ("boxes", "overall", "hindsight"):
        return getattr(plots, f"plot_{kind}")(frame)
    records = frame["record"][frame["status"] != "failed"].tolist()
    if not records:
        raise InputError("there is nothing to draw: every such row failed")
    first = records[0]
    if kind == "progress":
        return plots.plot_progress({r.policy: r.milestones for r in records if r.key[:2] == first.key[:2]})
    if len(records) > 1:
        print(f"Drawing {first.key}. Choose another with --instance, --seed, --policy and --rolling.")
    if kind == "schedule":
        return plots.plot_schedule(first.network, first.schedule, arguments.start)
    return getattr(plots, "plot_example" if kind == "plan" else f"plot_{kind}")(first, arguments.start)


def _selected(frame: "pd.DataFrame", arguments: Namespace) -> "pd.DataFrame":
    if arguments.controller is not None and "controller" not in frame:
        raise InputError(f"{arguments.source}: it was not made with --rolling")
    for column, wanted in inputs.given(arguments, "instance", "policy", "seed", "controller").items():
        names = frame[column].astype(str)
        frame = frame[names == checks.known(str(wanted), list(names.unique()), column)]
    return frame


def _plot_file(plots: Any, arguments: Namespace) -> "Figure":
    source, kind = arguments.source, arguments.kind
    if kind == "progress":
        with located(source):
            data = files.read_json(source)
            Schedule.from_dict(data)
            return plots.plot_progress({Path(source).stem: checks.records(Milestone, data.get("trace", ()), "trace")})
    if kind not in ("schedule", "plan"):
        raise InputError(f"{source}: `{kind}` needs a folder that `racs compare` wrote")
    if arguments.instance is None:
        raise InputError(f"{source}: name the instance that it belongs to, with --instance")
    instance = inputs.instance(arguments)
    if kind == "schedule":
        return plots.plot_schedule(
            instance.network, *read_dated_schedule(source, instance.network, start=arguments.start)
        )
    result = (read_sheets if is_sheet(source) else Result.load)(source, instance)
    i = arguments.scenario or 0
    start = read_timetable(source, instance.network, start=arguments.start).start
    return plots.plot_plan(instance, result.schedule, instance.scenario(i), result.plans[i], start)
