"""Lower a track's dual bounds to what `upper_bound` proves today: python experiments/record_bounds.py TRACK

Each instance gets one core. No score or rank rests on a bound, so the track keeps its version.
"""

from argparse import ArgumentParser
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from evaluation.suite.shipped import check_instances, raise_best, shipped
from evaluation.suite.tracks import Size, Track, track_named
from racs_env.support.budget import cores
from solvers import upper_bound
from solvers.core.result import TIE_USD


def bound_of(track: Track, size: Size, seed: int, seconds: float | None) -> float:
    future = track.subject(size).trial(seed, track.outsample).future
    return upper_bound(future, time_limit=seconds or size.time_limit, jobs=1)


def record_bounds(name: str, instance: str | None, seconds: float | None) -> str:
    track = track_named(name)
    check_instances(track)
    best = shipped(track).best
    with ProcessPoolExecutor(cores(), get_context("spawn")) as pool:
        runs = {
            (size.name, seed): pool.submit(bound_of, track, size, seed, seconds)
            for size in track.sizes
            if instance in (None, size.name)
            for seed in size.seeds
        }
    lower = {}
    for case, run in runs.items():
        bound = run.result()
        assert bound >= best[case].overall - TIE_USD, f"{case}: the bound is below a validated schedule"
        if bound < best[case].bound:
            lower[case] = best[case]._replace(bound=bound)
    return f"Lowered {len(lower)} of {len(runs)} bounds in {raise_best(track, lower)}"


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("track")
    parser.add_argument("--instance", help="only this size of the track")
    parser.add_argument("--time-limit", type=float, help="seconds for each bound (default: the size's time limit)")
    options = parser.parse_args()
    print(record_bounds(options.track, options.instance, options.time_limit))
