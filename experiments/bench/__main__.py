"""Measure shortfall, time and memory, beside the plain MIP: `python -m experiments.bench [PART ...]`."""

from argparse import ArgumentParser

from experiments.bench import PARTS, run_benchmark

if __name__ == "__main__":
    parser = ArgumentParser("python -m experiments.bench", description=__doc__)
    parser.add_argument("names", metavar="PART", nargs="*", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--quick", action="store_true", help="small cases and short limits, to see that it works")
    parser.add_argument(
        "--case",
        dest="extra_cases",
        action="append",
        default=[],
        metavar="FILE",
        help="a further case, with its known values beside it",
    )
    parser.add_argument("--seed", type=int, default=1000, help="the first seed of the fresh instances (default: 1000)")
    parser.add_argument("--out", metavar="DIR", default="racs-results", help="for bench.md (default: racs-results)")
    run_benchmark(**vars(parser.parse_args()), on_table=lambda table: print(table.markdown()))
