import re
import shutil
import subprocess
from pathlib import Path

import pytest

from evaluation import compare, differences, load_ranking, load_results, rank
from evaluation.comparison.experiment import checked_seeds
from evaluation.report.column_table import Gain, write_gains
from evaluation.report.paper_figures import plot_paired_gains, plot_tradeoff
from racs_env import InputError

SMALL = "compare A3K1F1C6-d1s3 --policy greedy --policy random --outsample 3"
RECOVERY = """
from racs_env import SearchRecovery

def loading(bookings, schedule, scenario):
    return SearchRecovery("none")(bookings, schedule, scenario)
"""


@pytest.mark.parametrize(
    ("text", "seeds"),
    [("3", [0, 1, 2]), ("5-7", [5, 6, 7]), ("9,3, 5 – 6,5", [9, 3, 5, 6]), ("4-4", [4]), ("0..1", [0, 1])],
)
def test_seeds_as_text(text, seeds):
    assert checked_seeds(text) == seeds


@pytest.mark.parametrize("text", ["", "7-5", "-1", "1-", "a-b", "5:7", "900,000", "0-999999999999"])
def test_doubtful_seeds_are_refused(text):
    with pytest.raises(InputError, match=r"seeds must be a count|rows"):
        checked_seeds(text)


def test_compare_takes_a_baseline_a_range_of_seeds_and_a_recovery_from_a_file(racs):
    Path("mine.py").write_text(RECOVERY)
    code, shown, errors = racs(f"{SMALL} --seeds 10-11 --baseline random --recovery mine.py:loading -o own")
    assert code == 0, errors
    assert re.search(r"greedy (is \w+ than|differs from) random", " ".join(shown.split()))
    frame = load_results("own")
    plain = compare("A3K1F1C6-d1s3", ["greedy", "random"], seeds=[10, 11], outsample=3, recovery="none", isolate=False)
    assert frame[["seed", "overall"]].equals(plain[["seed", "overall"]])

    Path("mine.py").write_text(RECOVERY.replace("none", "fast"))
    assert racs(f"{SMALL} --seeds 10-12 --recovery mine.py:loading -o own")[0] == 2
    assert racs("solve two-aircraft --policy greedy -o greedy.json")[0] == 0
    assert "recovery mine.py:loading" in racs("score two-aircraft greedy.json --recovery mine.py:loading")[1]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (f"{SMALL} --baseline gredy", "did you mean 'greedy'"),
        (f"{SMALL} --recovery mine.py", "name the function too"),
        (f"{SMALL} --recovery mine.py:loading", "mine.py"),
        ("compare --suite trade --baseline def", "fixes --baseline"),
        ("plot boxes . --baseline def -o x.png", "applies to `gains`"),
        ("plot tradeoff . -o x.png", "not a folder that `racs compare --suite` wrote"),
    ],
)
def test_faults_are_named_before_any_work(racs, command, cause):
    code, _, errors = racs(command)
    assert (code, cause in " ".join(errors.split())) == (2, True), errors
    assert not list(Path().iterdir())


def test_a_day_by_day_recovery_from_a_file_cannot_forecast_from_the_unseen_scenarios(racs):
    Path("mine.py").write_text("from racs_env import RollingRecovery\ndaily = RollingRecovery()")
    assert "give the controller as `rolling`" in " ".join(racs(f"{SMALL} --recovery mine.py:daily")[2].split())


def test_the_figure_and_the_table_have_the_paired_gains(racs):
    frame = compare("A3K1F1C6-d1s3", ["greedy", "random"], outsample=3, recovery="none", out="out", isolate=False)
    (row,) = differences(frame, "random").itertuples()
    (axes,) = plot_paired_gains(frame, "random").axes
    assert list(axes.lines[-1].get_xdata()) == [row.mar_pct]
    assert axes.collections[0].get_segments()[0][:, 0].tolist() == [row.mar_low_pct, row.mar_high_pct]
    assert racs("plot gains out --baseline random -o gains.pdf")[0] == racs("report out --baseline random")[0] == 0
    assert b"/Type3" not in Path("gains.pdf").read_bytes()
    assert f"greedy & ${row.mar_pct:+.1f}$ & ${row.mar_low_pct:+.1f}$ to" in Path("out/tables/gains.tex").read_text()
    with pytest.raises(InputError, match="no gain to draw"):
        plot_paired_gains(frame[frame["policy"] == "greedy"])


def test_a_tracks_folder_gives_gain_against_time(racs):
    ranking = rank("regimes", "greedy,name=mine,group=ours", quick=True, out="out", isolate=False)
    assert load_ranking("out").standings.equals(ranking.standings)
    rows = ranking.standings.query("instance == 'all' and policy != 'random'")
    (axes,) = plot_tradeoff(ranking.standings).axes
    assert [line.get_ydata()[0] for line in axes.lines[2:]] == rows["gain_pct"].tolist()
    assert axes.lines[0].get_ydata()[-1] == rows["gain_pct"].max()
    assert racs("plot tradeoff out --instance A4K1F2C30-d5s30 -o time.svg")[0] == 0
    assert "ours" in Path("time.svg").read_text()
    assert "ours &" in Path("out/gains.tex").read_text()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="it needs LaTeX")
def test_the_table_fits_a_column_whatever_the_names(tmp_path):
    names = "path/to/my_policy.py:a_long_name,run=1,patience=0.75", "[50% & $5] #1 {\\x}", "decision-focused"
    title = "calibrated-v1 (quick), A25K2F20C300-d7s12 under consensus,futures=96"
    write_gains(tmp_path, [Gain(title, name, "naive", -123.4, -234.5, -101.2) for name in names])
    preamble = r"\documentclass[twocolumn]{article}\usepackage{booktabs,tabularx}"
    (tmp_path / "paper.tex").write_text(preamble + r"\begin{document}\noindent\input{gains}\end{document}")
    run = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "paper"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (run.returncode, "Overfull" in run.stdout) == (0, False), run.stdout
