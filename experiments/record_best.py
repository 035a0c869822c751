"""Raise a track's best known values to those of a submitted entry: python experiments/record_best.py ENTRY.json

The entry is verified first. No baseline's score or rank changes, so the track keeps its version.
"""

import sys
from argparse import ArgumentParser

from evaluation.suite.entry_files import read_entry, rescored
from evaluation.suite.shipped import check_instances, raise_best, shipped
from evaluation.suite.standings import records_set
from racs_env.support.files import PathLike
from solvers.core.settings import silently


def record_best(path: PathLike) -> str:
    entry = read_entry(path)
    check_instances(entry.track)
    rows, best = shipped(entry.track)
    scores, faults = rescored(entry, rows, None, silently)
    if faults:
        sys.exit("\n".join(faults))
    better = {
        case: best[case]._replace(overall=scores.overall[case], by=entry.name, flights=entry.rows[case]["flights"])
        for case in records_set(scores, best)
    }
    return f"Raised {len(better)} values in {raise_best(entry.track, better)}" if better else "It beats no value."


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("entry", help="from the `entries` of `racs compare --suite`")
    print(record_best(parser.parse_args().entry))
