"""Measure shortfall, time and memory, beside the plain MIP: `python -m experiments.bench [PART ...]`."""

from argparse import ArgumentParser
from pathlib import Path

from experiments.bench import PARTS, run_benchmark
from experiments.bench.harness import Harness
from racs_env import InputError

if __name__ == "__main__":
    parser = ArgumentParser("python -m experiments.bench", description=__doc__)
    parser.add_argument("names", metavar="PART", nargs="*", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--quick", action="store_true", help="small cases and short limits, to see that it works")
    case = "a further case, with its known values beside it"
    parser.add_argument("--case", dest="extra_cases", action="append", default=[], metavar="FILE", help=case)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT", help="another checkout of RACS, for `steps`")
    parser.add_argument("--seed", type=int, default=1000, help="the first seed of the fresh instances (default: 1000)")
    parser.add_argument("--out", type=Path, default="racs-results", help="for bench.md (default: racs-results)")
    options = vars(parser.parse_args())
    names = options.pop("names")
    try:
        for table in run_benchmark(names, Harness(**options)):
            print(table, flush=True)
    except InputError as error:
        parser.error(str(error))
