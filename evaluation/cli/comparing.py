"""`racs compare`. The docstring of the command is its help text."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from pathlib import Path
from typing import Any

from evaluation.cli import display, flags, inputs, ranks
from evaluation.comparison import experiment
from evaluation.comparison.contenders import OPTIONS
from evaluation.comparison.experiment import KEYS, Experiment
from evaluation.report import findings
from evaluation.results.store import TABLE
from racs_env import InputError

# What a bare `racs compare` runs. DEF's own MIP takes seconds at this size, and its gain is well outside the noise.
# The run's own settings are the defaults, so that later comparisons can share its folder.
FIRST_RUN: dict[str, Any] = {
    "instances": {"source": "A2K1F2C24-d1s12", "name": "two airports, one day"},
    "demand": "regimes",
    "grid": "coarse",
    "policies": ["naive", {"policy": "def", "name": "cold def", "start": "cold", "gap": 0.02, "time_limit": 10}],
    "seeds": 10,
}
FIRST_RUN_OPENING = (
    "Naive plans for the mean demand. DEF plans for all scenarios, by its own MIP, to a gap of 2%. It takes a minute.\n"
    "The demand is `regimes`, which was made to reward planning. On the thesis's own demand, Naive is hard to beat."
)


def add_arguments(sub: ArgumentParser) -> None:
    """No flag has a default here, so that only those that are given override an experiment file."""
    instances = f"{flags.INSTANCE}; or one experiment file, *.toml (default: {experiment.DEFAULT_INSTANCE})"
    sub.add_argument("instances", metavar="INSTANCE", nargs="*", help=instances)
    policy = f"{flags.POLICY}, with any options, as in search,time_limit=5; repeat it for more (default: naive and def)"
    sub.add_argument("--policy", dest="policies", metavar="POLICY", action="append", help=policy)
    suite = f"rank the policies among the stored baselines of a track, which fixes the rest: {ranks.TRACK}"
    sub.add_argument("--suite", metavar="TRACK", help=suite)
    sub.add_argument("--quick", action="store_true", help="with --suite: two seeds of each size, to see that it runs")
    sub.add_argument(
        "--seeds", type=int, metavar="N", help=f"run seeds 0 to N − 1 (default: {experiment.DEFAULT_SEEDS})"
    )
    outsample = f"scenarios to score on (default: {experiment.DEFAULT_OUTSAMPLE})"
    sub.add_argument("--outsample", type=int, metavar="N", help=outsample)
    sub.add_argument("--outsample-file", metavar="FILE", help="a second instance, whose scenarios to score on")
    split = "hold out the same scenarios of a file for every seed: those that an env with split='train' never draws"
    sub.add_argument("--split-seed", type=int, metavar="N", help=split)
    flags.recovery(sub)
    scoring = "with --recovery exact, for all of a row's scenarios, which then get bounds (default: none)"
    sub.add_argument("--scoring-time-limit", type=float, metavar="SECONDS", help=scoring)
    yardsticks = "also estimate the value of perfect information and the true optimality gap"
    sub.add_argument("--yardsticks", action=BooleanOptionalAction, help=yardsticks)
    flags.rolling(sub, several=True)
    flags.demand(sub)
    flags.policy_settings(sub)
    same = "keep the stored rows of your code, though a file or a global that it uses has changed; say it once"
    sub.add_argument("--same-code", action="store_true", help=same)
    sub.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster to run the rows on")
    sub.add_argument(
        "--out", metavar="DIR", default=ranks.DEFAULT_OUT, help="to store and resume in (default: %(default)s)"
    )


def compare(arguments: Namespace) -> int:
    """Solve in sample, and score every policy on the same out-of-sample demand."""
    if arguments.suite is not None:
        return ranks.on_track(arguments)
    if arguments.quick:
        raise InputError("--quick applies to --suite; for fewer seeds, use --seeds")
    names = "policies", *(key for key in KEYS if key != "demand"), *OPTIONS
    options = inputs.given(arguments, *names)
    sources = arguments.instances
    demand = inputs.demand(arguments)
    if demand:
        options["demand"] = demand
    is_first_run = not sources and not options
    if is_first_run:
        print(FIRST_RUN_OPENING, flush=True)
        experiment = Experiment(**FIRST_RUN)
    elif any(source.lower().endswith(".toml") for source in sources):
        if len(sources) > 1:
            raise InputError("an experiment file names its own instances, and must come alone")
        experiment = Experiment.load(sources[0], **options)
    else:
        experiment = Experiment(*[sources] * bool(sources), **options)
    with display.progress_bar() as progress:
        frame = experiment.run(arguments.out, progress=progress, **inputs.given(arguments, *ranks.HOW_TO_RUN))
    display.show_comparison(frame, in_brief=is_first_run)
    wrote = Path(arguments.out, TABLE if frame.attrs["table_is_current"] else "rows")
    print(f"Wrote {wrote}. For pictures and more: racs report {arguments.out}")
    return int(bool(findings.failures(frame)))
