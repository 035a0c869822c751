import numpy as np
import pytest
from scipy import stats

from evaluation.suite.shipped import BestKnown
from evaluation.suite.standings import Scores, gain_interval, limits, ranking_table, standings
from evaluation.suite.tracks import Size, Track

TRACK = Track("toy", 3, "calibrated", (Size("small", range(4), 1), Size("large", range(10, 12), 1, unseen=True)))
BEST = {case: BestKnown(125 if case[0] == "small" else 1250, "oracle", [], 2000) for case in TRACK.cases}


def scores(name, overall, group=None):
    return Scores(name, group, dict(zip(TRACK.cases, overall, strict=False)), dict.fromkeys(TRACK.cases, 2.0))


def test_a_worked_table():
    naive = np.array([90, 110, 95, 105, 900, 1100])
    runs = [scores(f"run {k}", naive + np.repeat([k, 30 * k], [4, 2]), "mine") for k in (1, 3)]
    entered = [scores("naive", naive), *runs, scores("fails", naive[:5] + 10)]
    frame = standings(TRACK, entered, BEST)
    rows = frame.set_index(["instance", "policy"])
    assert rows.loc[(slice(None), "mine"), "gain_pct"].tolist() == pytest.approx([2, 6, 4])
    assert rows.loc["all", "mine"][["rank", "runs", "overall", "to_best_pct"]].tolist() == pytest.approx(
        [1, 2, 581, 16.8]
    )
    assert rows.loc["small", "mine"]["low_pct"] < 0  # each run gains the same on every seed, but the two disagree
    assert rows.loc["small"]["rank"].to_dict() == {"fails": 1, "mine": 2, "naive": 3}
    assert rows.loc["all", "fails"][["rank", "overall", "gain_pct"]].isna().all()
    table = ranking_table(TRACK, frame, [])
    assert "| all | mine | 1 | 2 | – | +4.00% |" in table.markdown()
    assert all("toy-v3" in text for text in (table.latex(), table.csv()))


@pytest.mark.parametrize(("between_runs", "between_seeds"), [(2, 0.5), (0.2, 3)])
@pytest.mark.long
def test_a_groups_interval_covers_the_truth(between_runs, between_seeds):
    rng = np.random.default_rng(0)
    covered = []
    for _ in range(300):
        gains = rng.normal(0, between_runs, (3, 1)) + rng.normal(0, between_seeds, 20) + rng.normal(0, 1, (3, 20))
        estimate = gain_interval(gains, np.full(20, 1 / 20))
        covered.append(estimate.low <= 0 <= estimate.high)
    assert np.mean(covered) >= 0.93


def test_the_detectable_difference_is_found_four_times_in_five():
    track = TRACK._replace(sizes=(Size("small", range(30), 1),))
    rng = np.random.default_rng(0)
    noise = rng.normal(0, 4, 30)
    pair = [
        Scores(name, None, dict(zip(track.cases, overall, strict=True)), {})
        for name, overall in (("naive", np.full(30, 100.0)), ("search", 100 + noise))
    ]
    difference = limits(track, pair, dict.fromkeys(track.cases, BestKnown(1, "", [], 1)))[0].detectable_pct
    found = stats.ttest_1samp(rng.normal(difference, noise.std(ddof=1), (30, 4000)), 0).pvalue < 0.05
    assert found.mean() == pytest.approx(0.8, abs=0.03)
