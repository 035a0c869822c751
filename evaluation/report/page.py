"""One HTML page that needs no other file, and its tables as CSV, Markdown and LaTeX."""

import base64
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2
from matplotlib.figure import Figure

from evaluation.report import findings, plots
from evaluation.report.column_table import paired_gains, protect_gains, write_gains
from evaluation.report.dates import Start
from evaluation.report.paper_figures import plot_paired_gains
from evaluation.report.tables import protect_table
from evaluation.results.frames import by_controller
from evaluation.results.statistics import differences
from racs_env.io.cells.times import moment
from racs_env.support import files
from racs_env.support.replacing import opens_with, protect

if TYPE_CHECKING:
    import pandas as pd

TITLE = "RACS comparison"
MOST_DIAGRAMS = 24  # policies and instances that are drawn; `racs plot` draws any other

Picture = tuple[str, Figure]  # with its caption


def write_report(
    frame: "pd.DataFrame", folder: files.PathLike, baseline: str | None = None, start: Start = None
) -> Path:
    """Write `report.html`, which needs no other file, and `tables/` in CSV, Markdown and LaTeX.

    Args:
        frame: From `compare` or `load_results`.
        folder: Where to. It is created if need be.
        baseline: Whom the policies are paired with, as in `differences`.
        start: The date and time of hour 0, for dates on the diagrams' axes.

    Returns:
        The page's path.

    Raises:
        InputError: If it is no such frame, the page cannot be written, or it would replace a file of your own.
    """
    start = None if start is None else moment(start)
    tables = [
        findings.summary_table(frame),
        findings.differences_table(frame, baseline),
        findings.information_table(frame),
        findings.rows_table(frame),
        findings.methods_table(frame),
        findings.settings_table(frame),
    ]
    optional = findings.hindsight_table(frame), findings.credit_table(frame), findings.carriage_table(frame)
    tables += [table for table in optional if table.rows]
    path = Path(folder, "report.html")
    protect(path, opens_with(f"<title>{TITLE}</title>"), "a report")
    for table in tables:
        protect_table(Path(folder, "tables"), table.name)
    protect_gains(Path(folder, "tables"))
    files.make_folder(Path(folder, "tables"))
    paired = differences(frame, baseline)
    write_gains(Path(folder, "tables"), paired_gains(paired))
    for table in tables:
        table.write(Path(folder, "tables"))

    solved = by_controller(frame)[frame["status"] != "failed"]
    first_seeds = solved.drop_duplicates(["instance", "policy"])
    drawn = first_seeds[:MOST_DIAGRAMS].groupby("instance", sort=False)
    gains = (
        [] if paired.empty else [("Paired gains out of sample, with 95% intervals", plot_paired_gains(frame, baseline))]
    )
    write_page(
        path,
        "page.html",
        title=TITLE,
        crew_cost=findings.CREW_COST,
        rows=len(frame),
        verdicts=findings.conclusions(frame, baseline),
        failures=findings.failures(frame),
        tables={table.name: table for table in tables},
        overview=[] if solved.empty else [*gains, *_overview(solved, frame)],
        instances={name: _diagrams(rows, start) for name, rows in drawn},
        undrawn=len(first_seeds[MOST_DIAGRAMS:]),
    )
    return path


def write_page(path: files.PathLike, template: str, **contents: Any) -> None:
    """Fill one of this package's templates. Text is escaped, and figures are embedded."""
    templates = jinja2.Environment(loader=jinja2.PackageLoader("evaluation.report", "."), autoescape=True)
    templates.filters["embedded"] = _embedded
    files.write_text(path, templates.get_template(template).render(**contents))


def _embedded(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(plots.rendered(figure, "svg")).decode()


def _overview(solved: "pd.DataFrame", frame: "pd.DataFrame") -> Iterator[Picture]:
    if "controller" in frame:
        yield "Each controller's distance from hindsight, with 95% intervals", plots.plot_hindsight(frame)
    if solved.duplicated(["instance", "policy"]).any():
        yield "Overall out of sample, over the seeds", plots.plot_boxes(solved)
    yield "In sample and out of sample, as means over the seeds", plots.plot_overall(solved)


def _diagrams(rows: "pd.DataFrame", start: Start) -> Iterator[Picture]:
    traces = plots.traces_of(rows["record"])
    if traces:
        yield "Incumbent and bound over time, on each policy's first seed", plots.plot_progress(traces)
    for record in rows["record"]:
        who = f"{record.policy}, seed {record.seed}"
        yield f"{who}: the schedule, and all its recoveries", plots.plot_dispersion(record, start)
        yield f"{who}: its recovery in the first out-of-sample scenario", plots.plot_example(record, start)
        if record.controller:
            yield f"{who}: that plan as it unfolded under {record.controller}", plots.plot_unfolding(record, start)
