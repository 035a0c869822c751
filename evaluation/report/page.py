"""One HTML page that needs no other file, and its tables as CSV, Markdown and LaTeX."""

import base64
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import jinja2
from matplotlib.figure import Figure

from evaluation.report import findings, plots
from evaluation.report.tables import protect_table
from evaluation.results.frames import by_controller
from racs_env.io.cells.times import moment
from racs_env.support import files
from racs_env.support.replacing import opens_with, protect

if TYPE_CHECKING:
    import pandas as pd

TITLE = "RACS comparison"
MOST_DIAGRAMS = 24  # policies and instances that are drawn; `racs plot` draws any other


class Picture(NamedTuple):
    caption: str
    source: str


def write_report(
    frame: "pd.DataFrame", folder: files.PathLike, baseline: str | None = None, start: str | datetime | None = None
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
    credit = findings.credit_table(frame)
    hindsight = findings.hindsight_table(frame)
    tables = [
        findings.summary_table(frame),
        *([hindsight] if hindsight.rows else []),
        findings.differences_table(frame, baseline),
        findings.information_table(frame),
        findings.rows_table(frame),
        *([credit] if credit.rows else []),
        findings.methods_table(frame),
        findings.settings_table(frame),
    ]
    path = Path(folder, "report.html")
    protect(path, opens_with(f"<title>{TITLE}</title>"), "a report")
    for table in tables:
        protect_table(Path(folder, "tables"), table.name)
    files.make_folder(Path(folder, "tables"))
    for table in tables:
        table.write(Path(folder, "tables"))

    solved = by_controller(frame)[frame["status"] != "failed"]
    shown = solved.drop_duplicates(["instance", "policy"])
    drawn = shown[:MOST_DIAGRAMS].groupby("instance", sort=False)
    page = rendered(
        "page.html",
        title=TITLE,
        crew_cost=findings.CREW_COST,
        rows=len(frame),
        verdicts=findings.conclusions(frame, baseline),
        failures=findings.failures(frame),
        tables={table.name: table for table in tables},
        overview=list(_overview(solved, frame)),
        instances={name: list(_diagrams(rows, start)) for name, rows in drawn},
        undrawn=len(shown[MOST_DIAGRAMS:]),
    )
    files.write_text(path, page)
    return path


def rendered(template: str, **contents: Any) -> str:
    templates = jinja2.Environment(loader=jinja2.PackageLoader("evaluation.report", "."), autoescape=True)
    return templates.get_template(template).render(**contents)


def _overview(solved: "pd.DataFrame", frame: "pd.DataFrame") -> Iterator[Picture]:
    if "controller" in frame and not solved.empty:
        yield picture("Each controller's distance from hindsight, with 95% intervals", plots.plot_hindsight(frame))
    if solved.duplicated(["instance", "policy"]).any():
        yield picture("Overall out of sample, over the seeds", plots.plot_boxes(solved))
    if not solved.empty:
        yield picture("In sample and out of sample, as means over the seeds", plots.plot_overall(solved))


def _diagrams(rows: "pd.DataFrame", start: datetime | None) -> Iterator[Picture]:
    records = rows["record"].tolist()
    traces = {record.policy: record.milestones for record in records if record.trace}
    if traces:
        yield picture("Incumbent and bound over time, on each policy's first seed", plots.plot_progress(traces))
    for record in records:
        who = f"{record.policy}, seed {record.seed}"
        yield picture(f"{who}: the schedule, and all its recoveries", plots.plot_dispersion(record, start))
        yield picture(f"{who}: its recovery in the first out-of-sample scenario", plots.plot_example(record, start))
        if record.controller:
            yield picture(
                f"{who}: that plan as it unfolded under {record.controller}", plots.plot_unfolding(record, start)
            )


def picture(caption: str, figure: Figure) -> Picture:
    return Picture(caption, "data:image/svg+xml;base64," + base64.b64encode(plots.rendered(figure, "svg")).decode())
