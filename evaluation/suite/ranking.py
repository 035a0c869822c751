"""The suite's three jobs: rank policies, verify result files, and make the baselines again."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from evaluation.comparison.contenders import Contender
from evaluation.comparison.running import RUNNING, run_tasks
from evaluation.report import findings
from evaluation.report.column_table import write_gains
from evaluation.report.tables import Table
from evaluation.results.records import Record
from evaluation.results.store import Store
from evaluation.suite.entrants import check_names, entrants_for
from evaluation.suite.entry_files import read_entry, rescored, write_entry
from evaluation.suite.shipped import Shipped, check_instances, protect_shipped, shipped, write_shipped
from evaluation.suite.standings import Scores, limits, ranked_gains, ranking_table, remarks, standings
from evaluation.suite.track_folder import TrackFolder, by_name, track_of
from evaluation.suite.track_tasks import track_tasks
from evaluation.suite.tracks import ORACLE, Track, role_of, track_named
from racs_env import InputError
from racs_env.support import checks, files
from racs_env.support.budget import Progress
from solvers.core.settings import silently

if TYPE_CHECKING:
    import pandas as pd


class Ranking(NamedTuple):
    """Some policies beside a track's baselines.

    Attributes:
        standings: A row for each size and policy or group, and for `all` sizes together. Its columns are `track`,
            `instance`, `rank`, `policy`, `runs`, `overall`, `gain_pct` with `low_pct` and `high_pct`, `to_best_pct`,
            `seconds`, and `only_start`, which counts the seeds on which it added nothing to its warm start. A policy
            that failed on a size has no figures there. For `all`, each profit is the mean of the sizes' own, so
            `gain_pct` does not follow from `overall`, which the table leaves out there.
        table: The same with its notes, and the methods `markdown`, `latex` and `csv`.
        faults: Why rows failed, or what a result file says that is not so.
        results: Every row, as `compare` gives them. `verify` has none.
        entries: The result files that were written.
    """

    standings: "pd.DataFrame"
    table: Table
    faults: Sequence[str]
    results: "pd.DataFrame | None" = None
    entries: Sequence[Path] = ()


def rank(
    track: str,
    policies: Any = (),
    *,
    controllers: Any = (),
    quick: bool = False,
    out: files.PathLike | None = None,
    **running: Any,
) -> Ranking:
    """Run policies on a track of the suite, and rank them among its stored baselines.

    Args:
        track: `calibrated`, `regimes`, `trade`, `disruptions`, `airline` or `rolling`; or with a version, as in
            `regimes-v1`.
        policies: One or several, as `compare` takes them. Those with the same option `group` are runs of one method.
            On `rolling`, the `forecast` controller recovers their schedules.
        controllers: For `rolling`: one or several, as `compare`'s `rolling` takes them. They recover the track's stored
            schedules, and may have a `group` too.
        quick: Use two seeds of each size, to see that a policy runs. That is no result, and gets no result file.
        out: A folder for the rows, `results.csv`, `ranking.md`, `.tex` and `.csv`, `gains.tex`, and the result files in
            `entries`. Those who were entered in it before stay in the ranking.
        **running: The other arguments of `Experiment.run`, such as `jobs`.

    Returns:
        The table and the rows behind it.

    Raises:
        InputError: If an argument is wrong, the instances' fingerprints are not the track's, or an output would
            replace a file of your own.
    """
    checks.keys(running, [], RUNNING)
    chosen = track_named(track).shortened() if checks.flag(quick, "quick") else track_named(track)
    entrants = entrants_for(chosen, checks.one_or_several(policies), checks.one_or_several(controllers))
    check_instances(chosen)
    folder = None if out is None else TrackFolder(chosen, out)
    if folder:
        folder.check_room_for(entrants)
    stored = shipped(chosen)
    tasks = track_tasks(chosen, [entrant.player for entrant in entrants])
    results = run_tasks(tasks, out, stored.rows, **running)

    records = folder.records() if folder else by_name(results["record"])
    groups = folder.groups(entrants) if folder else {entrant.name: entrant.group for entrant in entrants}
    scores = {name: _scores(chosen, name, group, records[name]) for name, group in groups.items()}
    ranking = _ranking(chosen, stored, list(scores.values()), findings.failures(results))._replace(results=results)
    if folder is None:
        return ranking
    folder.write_groups(groups)
    ranking.table.write(folder.folder)
    write_gains(folder.folder, ranked_gains(chosen, ranking.standings))
    whole = [each.name for each in entrants if len(scores[each.name].overall) == len(chosen.cases) and not quick]
    entries = [write_entry(chosen, scores[name], records[name], folder.entries) for name in whole]
    return ranking._replace(entries=entries)


def load_ranking(folder: files.PathLike) -> Ranking:
    """The ranking of all who were entered in a track's folder. Nothing is run or written.

    Args:
        folder: That `rank` wrote.

    Raises:
        InputError: If it is no such folder.
    """
    track = track_of(folder)
    entered = TrackFolder(track, folder)
    records = entered.records()
    scores = [_scores(track, name, group, records[name]) for name, group in entered.groups([]).items()]
    return _ranking(track, shipped(track), scores, [])


def verify(*paths: files.PathLike, jobs: int | None = None, progress: Progress = silently) -> Ranking:
    """Score the schedules of result files afresh, and rank them by what they earn. No code of theirs is run.

    Args:
        *paths: Files that `rank` wrote, for one track.
        jobs: Cores to use, all by default.
        progress: As in `Experiment.run`.

    Returns:
        The table. Its `faults` are empty if each schedule earns what its file claims. The seconds cannot be checked.
            Its notes say where a schedule beats the best known value.

    Raises:
        InputError: If a file is malformed or incomplete, or the files are for different tracks.
    """
    entries = [*map(read_entry, paths)]
    tracks = {str(entry.track) for entry in entries}
    if len(tracks) != 1:
        raise InputError(f"give result files of one track, not of {' and '.join(sorted(tracks)) or 'none'}")
    track = entries[0].track
    checks.distinct((entry.name for entry in entries), "the files", "name")
    check_names(track, {entry.name: entry.group for entry in entries})
    jobs = None if jobs is None else checks.whole(jobs, "jobs", least=1)
    check_instances(track)
    stored = shipped(track)
    scores, faults = zip(*(rescored(entry, stored.rows, jobs, progress) for entry in entries), strict=True)
    return _ranking(track, stored, scores, [fault for some in faults for fault in some])


def remake(track: str, out: files.PathLike, **running: Any) -> Path:
    """Run a track's baselines and its oracle, resuming in `out`, and write there the file that ships."""
    chosen = track_named(track)
    protect_shipped(chosen, out)
    rows = Path(out, str(chosen))
    oracle = Contender("search", ORACLE, bound="best")
    run_tasks(track_tasks(chosen, [oracle]), rows, **running)
    return write_shipped(chosen, Store(rows).records, out)


def _ranking(track: Track, stored: Shipped, entered: Sequence[Scores], faults: Sequence[str]) -> Ranking:
    rows, best = stored
    records = by_name(record for row in rows for record in row.by_controller())
    baselines = [_scores(track, name, None, records[name]) for name in track.baselines]
    frame = standings(track, [*baselines, *entered], best)
    return Ranking(
        frame, ranking_table(track, frame, limits(track, baselines, best), remarks(track, entered, best)), faults
    )


def _scores(track: Track, name: str, group: str | None, records: Sequence[Record]) -> Scores:
    role = role_of(records[0])
    cases = set(track.cases)
    solved = {r.case: r for r in records if not r.failed and r.case in cases}
    seconds = {case: (r.episode_seconds if role == "controller" else r.seconds) or 0.0 for case, r in solved.items()}
    only_start = frozenset(case for case, r in solved.items() if r.is_only_start)
    return Scores(name, group, {case: r.overall for case, r in solved.items()}, seconds, role, only_start)
