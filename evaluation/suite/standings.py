"""A track's table: who earns how much more than the reference, and how sure that is."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from evaluation.report.column_table import Gain
from evaluation.report.tables import COUNT, GAIN_PERCENT, ONLY_START, ONLY_START_NOTE, PERCENT, USD, Heading, Table
from evaluation.results.intervals import CONFIDENCE, Estimate, interval
from evaluation.results.records import Case
from evaluation.suite.shipped import BestKnown
from evaluation.suite.tracks import Size, Track
from racs_env import Family
from racs_env.problem.spacetime import Floats
from racs_env.support.errors import some
from solvers.core.result import CENT

if TYPE_CHECKING:
    import pandas as pd

TABLE_NAME = "ranking"
ALL_SIZES = "all"
POWER = 0.8
LEEWAY = 1.1  # times the time limit
SERIOUS = ("naive", "def", "search", "learned", "myopic", "forecast", "consensus")  # for what a track can detect


class Scores(NamedTuple):
    """One run of one method. An instance on which it failed is missing."""

    name: str
    group: str | None
    overall: Mapping[Case, float]
    seconds: Mapping[Case, float]  # of a schedule, or of a controller's episode
    role: str = "policy"  # or "controller"
    only_start: frozenset[Case] | None = None  # where it did not improve its warm start. An entry file does not say


class Standing(NamedTuple):
    """A row of the table. Percentages are of the reference's mean on each size, or of the best known's."""

    track: str
    instance: str
    rank: int | None
    policy: str
    runs: int
    overall: float
    gain_pct: float
    low_pct: float
    high_pct: float
    to_best_pct: float
    seconds: float
    only_start: int | None


class Limits(NamedTuple):
    """Of one size, or of all."""

    instance: str
    seeds: int
    best_known: float
    bound: float
    detectable_pct: float


def standings(track: Track, entered: Sequence[Scores], best: Mapping[Case, BestKnown]) -> "pd.DataFrame":
    import pandas as pd  # slow to import

    methods = defaultdict[str, list[Scores]](list)
    for scores in entered:
        methods[scores.group or scores.name].append(scores)
    (reference,) = methods[track.reference]
    rows = []
    for label, sizes, cases, weights in _parts(track):
        base = _table([reference.overall], cases)[0]
        known = np.array([best[case].overall for case in cases])
        part = []
        for name, runs in methods.items():
            overall = _table([run.overall for run in runs], cases)
            gain = gain_interval((overall - base) * _per_cent(sizes, base), weights)
            to_best = (known - overall.mean(axis=0)) * _per_cent(sizes, known) @ weights
            seconds = float(np.median(_table([run.seconds for run in runs], cases)))
            figures = float(overall.mean(axis=0) @ weights), *gain, float(to_best), seconds
            starts = [run.only_start for run in runs if run.only_start is not None]
            only_start = len(frozenset[Case]().union(*starts).intersection(cases)) if starts else None
            part.append(Standing(track.title, label, None, name, len(runs), *figures, only_start))
        for row in sorted(part, key=lambda row: math.inf if math.isnan(row.gain_pct) else -row.gain_pct):
            ahead = len([other for other in part if other.gain_pct > row.gain_pct])
            rows.append(row._replace(rank=None if math.isnan(row.gain_pct) else 1 + ahead))
    return pd.DataFrame(rows).astype({"rank": "Int64", "only_start": "Int64"})


def gain_interval(gains: Floats, weights: Floats) -> Estimate:
    """From paired gains by run and seed. The runs and the seeds are two samples, and each widens the interval."""
    if np.isnan(gains).any():
        return Estimate(math.nan, math.nan, math.nan)
    over_seeds = interval(gains.mean(axis=0), weights)
    return over_seeds.widened(interval(gains @ weights)) if len(gains) > 1 else over_seeds


def limits(track: Track, baselines: Sequence[Scores], best: Mapping[Case, BestKnown]) -> list[Limits]:
    """The detectable difference is (t₀.₉₇₅ + t₀.₈) standard errors, for the median pair of serious baselines."""
    serious = {each.name: each.overall for each in baselines if each.name in SERIOUS}
    found = []
    for label, sizes, cases, weights in _parts(track):
        overall = _table(list(serious.values()), cases) * _per_cent(sizes, _table([serious[track.reference]], cases)[0])
        errors = [(one - other).std(ddof=1) * math.sqrt(weights @ weights) for one, other in combinations(overall, 2)]
        factor = stdtrit(len(cases) - 1, [(1 + CONFIDENCE) / 2, POWER]).sum()
        known, bound = weights @ np.array([(best[case].overall, best[case].bound) for case in cases])
        found.append(Limits(label, len(cases), float(known), float(bound), float(factor * np.median(errors))))
    return found


def records_set(scores: Scores, best: Mapping[Case, BestKnown]) -> dict[Case, float]:
    """The USD by which it beats the best known value, where it does."""
    margins = {case: overall - best[case].overall for case, overall in scores.overall.items()}
    return {case: usd for case, usd in margins.items() if usd > CENT}


def remarks(track: Track, entered: Sequence[Scores], best: Mapping[Case, BestKnown]) -> list[str]:
    """On whatever did not compete on the baselines' terms, and on what beats a best known value."""
    said = []
    if track.rolling:
        said.append(f"{' and '.join(track.policies)} are policies, whose own schedules {track.reference} recovered.")
    a_schedule = {size.name: LEEWAY * size.time_limit for size in track.sizes}
    an_episode = {name: limit * Family(name).days for name, limit in a_schedule.items()}
    for scores in entered:
        if track.rolling and scores.role == "policy":
            if scores.overall:
                what = f"made its own schedules, in its seconds, and {track.reference} recovered them"
            else:
                what = "failed as a policy. If it is a controller, enter it with --rolling"
            said.append(f"{scores.name} {what}.")
        limit = an_episode if scores.role == "controller" else a_schedule
        late = len([name for (name, _), seconds in scores.seconds.items() if seconds > limit[name]])
        if late:
            said.append(f"{scores.name} was over the time limit on {late} of the {len(track.cases)} instances.")
        beaten = [f"{name}, seed {seed} by {usd:,.2f} USD" for (name, seed), usd in records_set(scores, best).items()]
        if beaten:
            said.append(
                f"{scores.name} beats the best known value on {len(beaten)} of the {len(track.cases)} instances: "
                f"{some(beaten)}. docs/suite.md says how to submit it."
            )
    return said


def ranking_table(track: Track, rows: "pd.DataFrame", found: Sequence[Limits], remarks: Sequence[str] = ()) -> Table:
    has_starts = bool(rows["only_start"].any())
    columns = {
        "instance": Heading("Instance"),
        "policy": Heading("Controller" if track.rolling else "Policy"),
        "rank": Heading("Rank", COUNT),
        **({"runs": Heading("Runs", COUNT)} if rows["runs"].max() > 1 else {}),
        "overall": Heading("Overall", USD),
        "gain_pct": Heading(f"Over {track.reference}", GAIN_PERCENT),
        "low_pct": Heading("95% from", GAIN_PERCENT),
        "high_pct": Heading("to", GAIN_PERCENT),
        "to_best_pct": Heading("Below best", PERCENT),
        "seconds": Heading("Seconds", "{:.3f}"),
        **({"only_start": Heading(ONLY_START.capitalize(), COUNT)} if has_starts else {}),
        "track": Heading("Track"),
    }
    # The mean in USD would be the largest size's above all, and would not give the percentages beside it.
    rows = rows.assign(overall=rows["overall"].where(rows["instance"] != ALL_SIZES))
    cells: Any = rows[list(columns)].astype(object).where(rows.notna(), None).to_numpy().tolist()
    unseen = " and ".join(size.name for size in track.sizes if size.unseen)
    notes = [
        f"{track.title}: mean USD on {track.outsample} out-of-sample scenarios a seed, from validated but heuristic "
        f"plans. The intervals are paired by seed, and a group's cover its runs too. In {ALL_SIZES}, a percentage is "
        f"the mean of the sizes' percentages. Training must not see {unseen}. Seconds are the median for "
        f"{'an episode' if track.rolling else 'a schedule'}; the baselines' are from the machine that made them.",
        *(
            f"{each.instance}, {each.seeds} seeds: best known {each.best_known:,.0f}, proved bound {each.bound:,.0f}. "
            f"It detects a difference of about {each.detectable_pct:.1f}%."
            for each in found
        ),
        *([ONLY_START_NOTE] if has_starts else []),
        *remarks,
    ]
    return Table(TABLE_NAME, track.title, list(columns.values()), cells, notes)


def ranked_gains(track: Track, rows: "pd.DataFrame") -> list[Gain]:
    """The ranking, without the reference's own rows."""
    others = rows[rows["policy"] != track.reference]
    figures = others[["instance", "policy", "gain_pct", "low_pct", "high_pct", "only_start"]].itertuples(index=False)
    return [Gain(f"{track.title}, {size}", policy, track.reference, *rest) for size, policy, *rest in figures]


def _parts(track: Track) -> Iterator[tuple[str, Sequence[Size], list[Case], Floats]]:
    """Each size, and then all: the label, the sizes, their cases, and weights by which each size counts alike."""
    for label, sizes in (*((size.name, (size,)) for size in track.sizes), (ALL_SIZES, track.sizes)):
        weights = np.array([1 / (len(sizes) * len(size.seeds)) for size in sizes for _ in size.seeds])
        yield label, sizes, track._replace(sizes=sizes).cases, weights


def _table(runs: Sequence[Mapping[Case, float]], cases: Sequence[Case]) -> Floats:
    return np.array([[run.get(case, math.nan) for case in cases] for run in runs], dtype=float)


def _per_cent(sizes: Sequence[Size], by_case: Floats) -> Floats:
    """By case: what turns USD into percent of its size's mean."""
    counts = [len(size.seeds) for size in sizes]
    return np.repeat([100 / abs(part.mean()) for part in np.split(by_case, np.cumsum(counts)[:-1])], counts)
