import csv
import html
import os
import re
import shutil
import subprocess

import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from evaluation import Contender, Subject, compare, write_plan_page, write_report
from evaluation.cli.comparing import PLOTS
from evaluation.report import plots
from racs_env import Plan, Schedule
from racs_env.envs import diagram
from solvers import Result
from tests.builders import back, out, shuttle

HOSTILE = '=1+1 <script>alert("x")</script> $\\frac$ | 50% & _a_ 名'


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    policies = ["greedy", Contender("search", HOSTILE), Contender(lambda _: 1 / 0, "broken")]
    options = {"seeds": 3, "outsample": 4, "recovery": "fast", "isolate": False}
    frame = compare(Subject("A3K1F1C8-d1s3", "@" + HOSTILE), policies, out=folder, **options)
    write_report(frame, folder)
    return folder, frame


def test_the_page_stands_alone_and_says_what_was_found(run):
    folder, frame = run
    page = (folder / "report.html").read_text("utf-8")
    assert "<script" not in page
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))
    wanted = HOSTILE, "3 failed", "ZeroDivisionError", f"{frame.overall[::3].mean():,.0f}", "heuristic", "numba"
    assert [words for words in wanted if words not in html.unescape(page)] == []


def test_names_stay_text(run):
    folder, _ = run
    for path in (folder / "results.csv", *folder.glob("tables/*.csv")):
        cells = [cell for row in csv.reader(path.read_text("utf-8").splitlines()) for cell in row]
        assert "'" + HOSTILE in cells
        assert not [cell for cell in cells if cell.startswith(("=", "@"))]
    header, _, *rows = (folder / "tables/summary.md").read_text("utf-8").split("\n\n")[0].splitlines()
    assert {len(re.findall(r"(?<!\\)\|", row)) for row in rows} == {header.count("|")}
    assert r"\<script\>" in rows[0]
    assert r"\$\textbackslash{}frac\$ \textbar{} 50\% \& \_a\_" in (folder / "tables/summary.tex").read_text("utf-8")


def opened(page, folder):
    """The page in Chromium: its pixels, and its document as the browser understood it."""
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if not browser:
        pytest.skip("there is no Chromium on the path")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    flags += [f"--user-data-dir={folder / 'profile'}", "--window-size=1200,2400", "--disable-lcd-text"]
    flags += [f"--screenshot={folder / 'page.png'}", "--dump-dom"]
    shown = subprocess.run([browser, *flags, page.as_uri()], check=True, capture_output=True, timeout=120)
    return (255 * imread(folder / "page.png")[:, :, :3]).round(), shown.stdout.decode()


def count(pixels, colour):
    return (pixels == [round(255 * part) for part in to_rgb(colour)]).all(axis=2).sum()


@pytest.mark.long
def test_the_report_in_a_browser(run, tmp_path):
    pixels, document = opened(run[0] / "report.html", tmp_path)
    assert count(pixels, plots.BLUE) > 5000  # the bars are drawn
    assert f"<td>{html.escape(HOSTILE, quote=False)}</td>" in document


@pytest.mark.long
def test_the_plans_page_in_a_browser(tmp_path):
    result = Result(shuttle(), Schedule([]), [Plan([out(2)], {"out": [0]})], notes=(HOSTILE,))
    pixels, document = opened(write_plan_page(result, tmp_path / "plan.html"), tmp_path)
    assert count(pixels, diagram.STYLES["added"][0]) > 100  # the added flight is drawn
    assert f"<td>{html.escape(HOSTILE, quote=False)}</td>" in document


@pytest.mark.parametrize("kind", PLOTS[-2:])
def test_some_plots_need_day_by_day_recovery(racs, run, kind):
    assert "compare with --rolling" in racs(f"plot {kind} -o picture.svg", run[0])[2]


@pytest.mark.parametrize("kind", PLOTS[3:-2])
def test_plot_draws_from_a_folder(racs, run, kind):
    assert racs(f"plot {kind} --seed 1 -o picture.svg", run[0])[0] == 0
    with open("picture.svg", encoding="utf-8") as picture:  # noqa: PTH123
        assert re.search("SCL|USD", picture.read())


def test_plot_draws_from_a_result(racs):
    racs("solve one-aircraft --policy search -o r.json")
    for kind in ("schedule", "plan --scenario 2", "progress"):
        assert racs(f"plot {kind} r.json --instance one-aircraft -o picture.png")[0] == 0
        assert imread("picture.png").std() > 0
    assert "unknown picture format 'doc'" in racs("plot progress r.json -o picture.doc")[2]


def test_a_plan_shows_its_changes_and_loads():
    instance, plan = shuttle(), Plan([out(2), back(6)], {"out": [0], "back": [1]})
    (axes,) = plots.plot_plan(instance, Schedule([out(0)]), instance.scenarios[0], plan).axes
    assert [text.get_text() for text in axes.texts] == ["50%", "20%"]
    assert [text.get_text() for text in axes.get_legend().texts] == ["re-timed", "added"]


def test_dispersion_is_as_thick_as_a_flight_is_likely(run):
    record = run[1].record[0]
    widths = [line.get_linewidth() for line in plots.plot_dispersion(record).axes[0].lines if line.get_alpha()]
    assert widths == pytest.approx([0.3 + 6 * share for share in sorted(record.dispersion.values())])
    assert set(record.dispersion.values()) <= {0.25, 0.5, 0.75, 1}


def test_the_report_says_what_is_borrowed(tmp_path):
    entrants = ["greedy", "def", "qt-linear,start=cold"]
    frame = compare("A3K1F1C6-d1s2", entrants, seeds=1, outsample=2, recovery="fast", isolate=False)
    page = write_report(frame, tmp_path).read_text("utf-8")
    assert "What each method added" in page
    assert page.count("borrowed schedule") == 1
    assert "def began from a borrowed schedule, and added nothing to it." in page
    _, default, cold = csv.reader((tmp_path / "tables/credit.csv").read_text("utf-8").splitlines())
    assert (float(default[3]), float(default[4]), default[6:]) == (
        pytest.approx(frame.insample[1]),
        0,
        ["borrowed", ""],
    )
    assert (cold[3:5], cold[6]) == (["", ""], "its own")
