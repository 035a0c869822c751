"""The commands of the suite. The docstrings are the help texts."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from evaluation.cli import display, inputs
from evaluation.comparison.contenders import OPTIONS
from evaluation.comparison.experiment import KEYS
from evaluation.results.store import TABLE, Store
from evaluation.suite.tracks import TRACKS, track_named
from racs_env import InputError

TRACK = f"{', '.join(TRACKS)}; or with a version, as in regimes-v1"
DEFAULT_OUT = "racs-results"
JOBS = "cores to use (default: all)"
HOW_TO_RUN = ("jobs", "scheduler", "same_code")
_OPEN = ("rolling",)  # what a track leaves to its user, of a comparison's options


def on_track(arguments: Namespace) -> int:
    from evaluation.suite.ranking import rank

    track = track_named(arguments.suite)
    fixed = inputs.given(arguments, *(key for key in (*KEYS, *OPTIONS) if key not in _OPEN), *inputs.SPREADS)
    if arguments.instances or fixed:
        what = "the instances" if arguments.instances else f"--{next(iter(fixed)).replace('_', '-')}"
        raise InputError(f"{track} fixes {what}: leave that out, or compare without --suite")
    out = Path(arguments.out)
    if arguments.out == DEFAULT_OUT and (held := Store(out)).entries and held.began_with("track") != str(track):
        out /= str(track)
    with display.progress_bar() as progress:
        ranking = rank(
            arguments.suite,
            arguments.policies or (),
            controllers=arguments.rolling or (),
            quick=arguments.quick,
            out=out,
            progress=progress,
            **inputs.given(arguments, *HOW_TO_RUN),
        )
    display.show_ranking(ranking.table, ranking.faults)
    print(f"Wrote {out / TABLE}, and the table as ranking.md, .tex and .csv.")
    for entry in ranking.entries:
        print(f"Anyone can check it with: racs verify {entry}")
    return int(bool(ranking.faults))


def verify(arguments: Namespace) -> int:
    """Score the schedules of the suite's result files afresh, and rank them."""
    from evaluation.suite import ranking

    with display.progress_bar() as progress:
        found = ranking.verify(*arguments.files, jobs=arguments.jobs, progress=progress)
    display.show_ranking(found.table, found.faults)
    verdict = f"Not confirmed: {len(found.faults)} of the values." if found.faults else "Every value is confirmed."
    print(verdict, "The seconds are as the files state them.")
    return int(bool(found.faults))


def baselines(arguments: Namespace) -> int:
    """Make the suite's stored baselines, best known values and bounds again. It takes about an hour and a half."""
    from evaluation.suite.ranking import remake
    from evaluation.suite.shipped import protect_shipped

    tracks = [*map(track_named, arguments.tracks or TRACKS)]
    for track in tracks:
        protect_shipped(track, arguments.out)
    for track in tracks:
        with display.progress_bar() as progress:
            path = remake(str(track), arguments.out, jobs=arguments.jobs, progress=progress)
        print(f"Wrote {path}")
    return 0


def add_verify_arguments(sub: ArgumentParser) -> None:
    sub.add_argument("files", metavar="FILE", nargs="+", help="from the `entries` of `racs compare --suite`")
    sub.add_argument("--jobs", type=int, metavar="N", help=JOBS)


def add_baselines_arguments(sub: ArgumentParser) -> None:
    sub.add_argument("tracks", metavar="TRACK", nargs="*", help=f"{TRACK} (default: all)")
    sub.add_argument("--jobs", type=int, metavar="N", help=JOBS)
    sub.add_argument(
        "--out", metavar="DIR", default="racs-baselines", help="to store and resume in (default: %(default)s)"
    )
