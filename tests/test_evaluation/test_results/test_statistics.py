import numpy as np
import pytest
from scipy.stats import trim_mean

from evaluation import compare, differences, summarise
from evaluation.report import findings
from evaluation.report.column_table import paired_gains, write_gains
from evaluation.report.findings import borrowings, summary_table, verdicts
from evaluation.report.plots import plot_overall
from evaluation.results.frames import results_frame, worst_decile
from evaluation.results.intervals import interval
from evaluation.results.records import Record, Yardstick
from evaluation.results.statistics import interquartile_mean
from racs_env import InputError, Instance
from tests.brute_force import BruteForce
from tests.builders import cents, scenario, shuttle


def record(policy, seed, profits, insample=0.0, **more):
    header = {"instance": "i", "seed": seed, "policy": policy, "settings": {}, "place": (0, policy != "naive")}
    odds = [1 / len(profits)] * len(profits)
    found = {"values": [p + 10 for p in profits], "probabilities": odds, "first_stage_cost": 10, "insample": insample}
    return Record(**header, **found, **{"status": "feasible", "penalised_scenarios": 0, "timed_out": False, **more})


def gains(*by_seed):
    rows = [(record("naive", seed, [100.0]), record("p", seed, [100.0 + gain])) for seed, gain in enumerate(by_seed)]
    return results_frame(row for pair in rows for row in pair)


SAMPLERS = {  # each of mean 1
    "normal": lambda rng, n: rng.normal(1, 3, n),
    "skewed": lambda rng, n: rng.lognormal(-0.32, 0.8, n),
    "mostly ties": lambda rng, n: (rng.random(n) < 0.3) * rng.exponential(1 / 0.3, n),
}


@pytest.mark.parametrize(
    ("shape", "seeds"),
    [("normal", 3), ("normal", 10), ("normal", 30), ("skewed", 10), ("skewed", 30), ("mostly ties", 30)],
)
@pytest.mark.long
def test_intervals_cover_the_true_mean(shape, seeds):
    rng = np.random.default_rng(0)
    estimates = [interval(SAMPLERS[shape](rng, seeds)) for _ in range(600)]
    assert 0.93 <= np.mean([low <= 1 <= high for _, low, high in estimates]) <= 0.985


@pytest.mark.long
def test_seeds_that_share_a_files_scenarios_do_not_average_its_luck_away():
    rng = np.random.default_rng(0)
    covered = []
    by_seed_alone = []
    for _ in range(100):
        pool = rng.normal(0, 1, 20)  # the true gain is 0
        rows = []
        for seed in range(20):
            held = sorted(rng.permutation(20)[:10].tolist())
            rows += [record("naive", seed, [0.0] * 10, listed=held), record("p", seed, pool[held], listed=held)]
        (found,) = differences(results_frame(rows)).itertuples()
        covered.append(found.verdict == "within noise")
        _, low, high = interval([row.overall for row in rows[1::2]])
        by_seed_alone.append(low <= 0 <= high)
    assert found.over == "seeds and scenarios"
    assert np.mean(by_seed_alone) < 0.6 < 0.9 <= np.mean(covered)


@pytest.mark.parametrize(
    ("by_seed", "verdict", "words"),
    [
        ((5, 6, 7, 6, 5, 7), "better", "p is better than naive: +6 USD (+6.00%)"),
        ((-5, -6, -7, -6), "worse", "p is worse than naive"),
        ((9, -8, 3, 0), "within noise", "only within noise"),
        ((0, 0, 0), "tied", "ties with naive on every seed"),
        ((5,), "too few samples", "one seed"),
    ],
)
def test_verdicts(by_seed, verdict, words):
    assert differences(gains(*by_seed)).verdict[0] == verdict
    assert words in verdicts(gains(*by_seed))[0]


def test_figures_by_hand():
    rows = [
        *(record("naive", 0, [100, 300], 210), record("p", 0, [90, 350], 250)),
        *(record("naive", 1, [0, 200], 110), record("p", 1, [0, 200], 130)),
        *(record("naive", 2, [999], 0), record("p", 2, [0], status="failed")),
    ]
    summary = summarise(frame := results_frame(rows)).iloc[1]
    (paired,) = differences(frame).itertuples()
    figures = ["seeds", "failed", "overall", "worst_decile", "optimism", "vss", "mar_pct"]
    assert list(summary[figures]) == pytest.approx([3, 1, 160, 45, 30, 30, 100 * 10 / 150])
    assert (paired.seeds, paired.wins, paired.ties, paired.win_rate, paired.heuristic) == (2, 1, 1, 0.75, True)
    assert {"insample", "overall"} <= set(summary.heuristic.split())
    assert differences(frame, "p").difference[0] == -10


def test_rows_of_different_demand_are_not_paired():
    with pytest.raises(InputError, match="did not face the same scenarios"):
        differences(results_frame([record("naive", 0, [1], trial="a"), record("p", 0, [1], trial="b")]))


def test_means_of_part():
    values = np.random.default_rng(0).normal(size=40).tolist()
    assert interquartile_mean(values) == pytest.approx(trim_mean(values, 0.25))
    assert interquartile_mean([0, 6, 24]) == pytest.approx(8)
    assert worst_decile(values, [1 / 40] * 40) == pytest.approx(np.mean(sorted(values)[:4]))
    assert worst_decile([50, -10, 0], [0.8, 0.04, 0.16]) == pytest.approx(-4)


def test_the_limit_on_the_true_gap_holds():
    """Three schedules whose true overalls are 0, 1 and 2, so that the first one's gap is 2."""
    rng = np.random.default_rng(0)
    limits = []
    estimates = []
    for _ in range(150):
        profits = rng.normal([[0], [1], [2]], 5, (3, 50))
        groups = np.arange(50).reshape(5, 10)
        best = profits[:, groups].mean(axis=2).max(axis=0)
        batches = [{"scenarios": g.tolist(), "best": b, "bound": b} for g, b in zip(groups, best, strict=True)]
        header = {"instance": "i", "seed": 0, "policy": None, "settings": {}, "place": (0, 0), "status": "feasible"}
        frame = results_frame(
            [record("p", 0, profits[0]), Yardstick(**header, hindsight=profits.max(0), batches=batches)]
        )
        limits.append(frame.saa_gap_limit[0])
        estimates.append(frame.saa_gap[0])
    assert np.mean(np.array(limits) >= 2) >= 0.95
    assert 2 <= np.mean(estimates) <= 3


@pytest.mark.long
def test_yardsticks_agree_with_brute_force():
    weights = [[500, 200], [500, 0], [0, 900], [0, 0], [900, 900], [100, 0]]
    future = shuttle(horizon_h=12, scenarios=[scenario(probability=1 / 6, weight_kg=kg) for kg in weights])
    booked = Instance(future.network, future.items, shuttle(scenarios=[scenario(weight_kg=[1, 1])]).scenarios)
    frame = compare(booked, lambda _: [], seeds=1, outsample_file=future, yardsticks=True, isolate=False)

    def best(*positions):
        return BruteForce(future.only(positions).to_dict()).best_overall()

    assert frame.evpi[0] == cents(np.mean([best(i) for i in range(6)]) - frame.overall[0])
    assert frame.saa_gap[0] == cents((2 * best(0, 1) + sum(map(best, range(2, 6)))) / 6 - frame.overall[0])
    assert frame.saa_gap_limit[0] > frame.saa_gap[0] > 0


def test_a_late_or_failed_policy_does_not_take_the_baselines_place():
    rows = [record(name, seed, [100.0]) for name in ("p", "q") for seed in range(3)]
    assert not any("seeds differ" in note for note in summary_table(results_frame(rows)).notes)
    frame = results_frame([record("naive", 0, [0.0], status="failed"), record("a", 0, [50.0]), *rows])
    assert differences(frame)[["policy", "baseline", "seeds"]].to_numpy().tolist() == [["a", "p", 1], ["q", "p", 3]]
    assert any("On i, the policies' seeds differ" in note for note in summary_table(frame).notes)
    assert "seeds differ" in plot_overall(frame).axes[0].get_xlabel()


@pytest.mark.parametrize(
    ("ours", "theirs", "limits", "words"),
    [
        (
            {"value_bounds": [135]},
            {"value_bounds": [115]},
            [15, 25],
            "proved better: optimal recovery gives +15 to +25",
        ),
        ({"value_bounds": [135]}, {"value_bounds": [140]}, [-10, 25], "which is better is not proved"),
        ({"exact": True}, {"exact": True}, [20, 20], "it is proved better."),
        ({}, {"exact": True}, [20, np.inf], "(+20.00%)."),
    ],
)
def test_a_difference_is_proved_where_one_value_is_above_the_others_bound(ours, theirs, limits, words):
    frame = results_frame([record("naive", 0, [100.0], **theirs), record("p", 0, [120.0], **ours)])
    assert list(differences(frame).loc[0, ["proved_low", "proved_high"]]) == limits
    assert words in verdicts(frame)[0]


def test_a_method_is_credited_with_what_it_added_over_all_seeds():
    rows = [record("def", seed, [100.0], statistics={"added": added}) for seed, added in enumerate([0, 900, 0, 300])]
    (sentence,) = borrowings(results_frame([record("naive", 0, [100.0]), *rows]))
    assert sentence.startswith("On i, def began from a borrowed schedule")
    assert sentence.endswith("added to it on 2 of 4 seeds: 300 USD in sample, on average.")


def test_each_row_says_where_the_answer_is_only_the_warm_start(tmp_path):
    naive = [record("naive", seed, [100.0]) for seed in range(3)]
    rows = [record("def", seed, [110.0 + seed], statistics={"added": added}) for seed, added in enumerate([0, 900, 0])]
    frame = results_frame([*naive, *rows])

    def marks(table):
        return [row[table.header.index("warm start only")] for row in table.cells if "def" in row]

    for make in (summary_table, findings.differences_table, findings.information_table):
        assert marks(make(frame)) == ["2"]
    assert marks(findings.rows_table(frame)) == ["yes", "–", "yes"]
    write_gains(tmp_path, paired_gains(differences(frame)))
    assert "def (warm start only on 2 seeds) &" in (tmp_path / "gains.tex").read_text()
    assert "warm start only" not in summary_table(results_frame(naive)).header
    same_schedule = ["The method added 9.00, by better plans for the same schedule."]
    assert record("def", 0, [100.0], statistics={"added": 9}, notes=same_schedule).is_only_start
