"""The commands that compare and rank policies, and show what was found."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from evaluation.cli import display, flags
from evaluation.cli.declaring import Flag, Section, command, flags_of, given
from evaluation.cli.flags import DEMAND, JOBS, SETTINGS, START
from evaluation.cli.scheduling import SCHEDULES, SNAP
from evaluation.comparison.experiment import DEFAULT_INSTANCE, Experiment
from evaluation.planning.outputs import existing
from evaluation.planning.solving import GivenSchedule
from evaluation.report import findings
from evaluation.results.store import TABLE, load_results
from evaluation.suite.tracks import TRACKS, track_named
from evaluation.variants.phrases import FORMS
from evaluation.variants.variant_files import VariantFiles
from evaluation.variants.what_if import WhatIf
from racs_env import InputError, load_instance
from racs_env.support import checks, replacing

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
DEFAULT_OUT = "racs-results"
A_TRACK = f"{', '.join(TRACKS)}; or with a version, as in regimes-v1"
PLOTS = (
    *("gantt", "gains", "tradeoff", "schedule", "plan", "dispersion"),
    *("boxes", "overall", "progress", "unfolding", "hindsight"),
)

POLICIES = Flag(
    "--policy POLICY",
    f"{flags.POLICIES}, with any options, as in search,time_limit=5{flags.REPEAT} (default: naive and def)",
    key="policies",
    action="append",
)
SCORING = Section(
    "scoring",
    flags_of(
        Experiment,
        ["seeds", "outsample", "yardsticks"],
        Flag("--seeds N|FIRST-LAST", "N runs seeds 0 to N − 1; or name them, as in 10-19 or 3,5,10-19"),
        Flag("--outsample-file FILE", "a second instance, whose scenarios to score on"),
        Flag("--split-seed N", "hold out the same scenarios for every seed: those that split='train' never draws"),
        flags.recovery(own=True),
        Flag("--scoring-time-limit SECONDS"),
    ),
)
CONTROLLERS = Flag(
    "--rolling CONTROLLER", f"{flags.A_CONTROLLER}{flags.REPEAT}. --recovery is then hindsight's", action="append"
)
ROLLING = Section("day-by-day recovery", [CONTROLLERS, *flags.PERIODS])
BASELINE = Flag("--baseline POLICY", "for the paired differences (default: naive)")
RUNNING = flags_of(Experiment.run, ["jobs", "same_code"], Flag("--scheduler ADDRESS"))
ROW_CHOICE = [
    Flag("--instance INSTANCE", "which of the folder's; or the file's own"),
    Flag("--policy POLICY", "which of the folder's"),
    Flag("--seed N", "which of the folder's; or of a generated instance", type=int),
    Flag("--rolling CONTROLLER", "which of the folder's", key="controller"),
]


@command(
    Flag("INSTANCE", f"{flags.INSTANCES}; or one experiment file, *.toml (default: {DEFAULT_INSTANCE})", nargs="*"),
    POLICIES,
    BASELINE,
    Flag("--suite TRACK", f"rank the policies among the stored baselines of a track, which fixes the rest: {A_TRACK}"),
    Flag("--quick", "with --suite: two seeds of each size, to see that it runs"),
    Flag("-o --out DIR", f"to store and resume in (default: {DEFAULT_OUT})", default=DEFAULT_OUT),
    *RUNNING,
    SCORING,
    SETTINGS,
    DEMAND,
    ROLLING,
)
def compare(arguments: Namespace) -> int:
    """Solve in sample, and score every policy on the same out-of-sample demand."""
    if arguments.suite is not None:
        return _rank(arguments)
    if arguments.quick:
        raise InputError("--quick applies to --suite; for fewer seeds, use --seeds")
    sources = arguments.instance
    options = given(arguments, POLICIES, SCORING, SETTINGS, ROLLING, *flags.DRAWING)
    demand = flags.demand(arguments)
    if demand:
        options["demand"] = demand
    is_first_run = not sources and not options
    if is_first_run:
        print(FIRST_RUN_OPENING, flush=True)
        experiment = Experiment(**FIRST_RUN)
    elif not any(source.lower().endswith(".toml") for source in sources):
        experiment = Experiment(sources or DEFAULT_INSTANCE, **options)
    elif len(sources) == 1:
        experiment = Experiment.load(sources[0], **options)
    else:
        raise InputError("an experiment file names its own instances, and must come alone")
    if arguments.baseline is not None:
        checks.known(arguments.baseline, [contender.name for contender in experiment.contenders], "baseline")
    with display.progress_bar() as progress:
        frame = experiment.run(arguments.out, progress=progress, **given(arguments, *RUNNING))
    display.show_comparison(frame, arguments.baseline, in_brief=is_first_run)
    wrote = Path(arguments.out, TABLE if frame.attrs["table_is_current"] else "rows")
    print(f"Wrote {wrote}. For pictures and more: racs report {arguments.out}")
    return 1 if findings.failures(frame) else 0


def _rank(arguments: Namespace) -> int:
    from evaluation.suite.ranking import rank
    from evaluation.suite.track_folder import holds_other_rows

    track = track_named(arguments.suite)
    closed = (BASELINE, *SCORING.flags, *SETTINGS.flags, *DEMAND.flags, *flags.PERIODS)
    fixed = ["the instances"] if arguments.instance else [flag.names[0] for flag in closed if given(arguments, flag)]
    if fixed:
        raise InputError(f"{track} fixes {fixed[0]}: leave that out, or compare without --suite")
    out = Path(arguments.out)
    if arguments.out == DEFAULT_OUT and holds_other_rows(out, track):
        out /= str(track)
    with display.progress_bar() as progress:
        ranking = rank(
            arguments.suite,
            arguments.policy or (),
            controllers=arguments.rolling or (),
            quick=bool(arguments.quick),
            out=out,
            progress=progress,
            **given(arguments, *RUNNING),
        )
    display.show_ranking(ranking.table, ranking.faults)
    print(f"Wrote {out / TABLE}, and the table as ranking.md, .tex and .csv. For one column of a paper: gains.tex")
    for entry in ranking.entries:
        print(f"Anyone can check it with: racs verify {entry}")
    return 1 if ranking.faults else 0


VARYING = flags_of(
    WhatIf,
    ["work", "outsample"],
    Flag("--time-limit SECONDS"),
    Flag("--seeds N", "run seeds 0 to N − 1, so that the intervals cover the search's noise too"),
    Flag("--outsample-file FILE"),
    Flag("--recovery EFFORT"),
)


@command(
    flags.INSTANCE,
    Flag(
        "--variant CHANGES",
        f"{'; '.join(FORMS)}. Put ; between the changes of one variant, and any NAME: before them{flags.REPEAT}",
        action="append",
        required=True,
    ),
    Flag("--start-from SCHEDULE", f"for the search to begin from: {SCHEDULES}"),
    SNAP,
    Flag("-o --out DIR", "to store and resume in (default: racs-what-if)", default="racs-what-if"),
    JOBS,
    *VARYING,
    *flags.RISK,
    DEMAND,
    flags.TIMETABLES,
)
def what_if(arguments: Namespace) -> None:
    """Compare variants of an airline on the same demand: its fleet, its costs, a closed station, more cargo."""
    options = given(arguments, *VARYING, *flags.RISK, *flags.DRAWING)
    options["demand"] = flags.demand(arguments)
    if arguments.start_from is not None:
        instance = load_instance(arguments.instance, demand=options["demand"], grid=arguments.grid)
        reading = given(arguments, SNAP, flags.TIMETABLES)
        schedule = GivenSchedule(arguments.start_from, instance, with_plans=False, **reading)
        display.show_reading(schedule)
        options["start_from"] = schedule.schedule
    elif arguments.snap:
        raise InputError("--snap applies to a given schedule: add --start-from SCHEDULE")
    question = WhatIf(arguments.instance, arguments.variant, **options)
    outputs = VariantFiles(arguments.out, question.variants)
    replacing.check_apart(outputs.paths, existing([arguments.instance, arguments.start_from, arguments.outsample_file]))
    if question.time_limit:
        print(f"It takes about {question.time_limit:g} s. After Ctrl-C, the same command goes on.", flush=True)
    with display.working() as progress:
        found = question.run(arguments.out, jobs=arguments.jobs, progress=progress)
    display.show_contrasts(found.table, found.conclusions)
    print(f"Wrote {outputs.page}, the table beside it, and each variant's files in {outputs.folder / 'variants'}")


@command(Flag("FILE", "from the `entries` of `racs compare --suite`", nargs="+"), JOBS)
def verify(arguments: Namespace) -> int:
    """Score the schedules of the suite's result files afresh, and rank them."""
    from evaluation.suite import ranking

    with display.progress_bar() as progress:
        found = ranking.verify(*arguments.file, jobs=arguments.jobs, progress=progress)
    display.show_ranking(found.table, found.faults)
    verdict = f"Not confirmed: {len(found.faults)} of the values." if found.faults else "Every value is confirmed."
    print(verdict, "The seconds are as the files state them.")
    return 1 if found.faults else 0


@command(
    Flag("TRACK", f"{A_TRACK} (default: all)", nargs="*"),
    Flag("-o --out DIR", "to store and resume in (default: racs-baselines)", default="racs-baselines"),
    JOBS,
)
def baselines(arguments: Namespace) -> None:
    """Make the suite's stored baselines, best known values and bounds again. It takes over four hours."""
    from evaluation.suite.ranking import remake
    from evaluation.suite.shipped import protect_shipped

    tracks = [track_named(name) for name in arguments.track or TRACKS]
    for track in tracks:
        protect_shipped(track, arguments.out)
    for track in tracks:
        with display.progress_bar() as progress:
            path = remake(str(track), arguments.out, jobs=arguments.jobs, progress=progress)
        print(f"Wrote {path}")


@command(
    Flag("KIND", ", ".join(PLOTS), choices=PLOTS),
    Flag("SOURCE", "a folder that `racs compare` wrote, or a schedule or result file"),
    Flag("-o --out FILE", "ending in .png, .svg or .pdf", required=True),
    *ROW_CHOICE,
    BASELINE,
    Flag("--scenario N", "which plan of a result file (default: 0, and for gantt the schedule)", type=int),
    START,
    DEMAND,
)
def plot(arguments: Namespace) -> None:
    """Draw one picture, of a comparison's folder or of a schedule or result file."""
    from evaluation.planning.drawing import draw_file, draw_folder  # matplotlib is slow to import
    from evaluation.report.paper_figures import plot_tradeoff
    from evaluation.report.plots import save
    from evaluation.suite.ranking import load_ranking

    replacing.check_replaceable(arguments.out, replacing.is_marked, "a picture")
    if arguments.baseline is not None and arguments.kind != "gains":
        raise InputError("--baseline applies to `gains`")
    if arguments.kind == "tradeoff":
        if given(arguments, *ROW_CHOICE[1:]):
            raise InputError("`tradeoff` shows a track's whole ranking, or with --instance that of one size")
        figure = plot_tradeoff(load_ranking(arguments.source).standings, arguments.instance)
    elif not Path(arguments.source).is_dir():
        sampling = flags.sampling(arguments)
        scenario = arguments.scenario
        figure = draw_file(arguments.kind, arguments.source, arguments.instance, sampling, scenario, arguments.start)
    elif arguments.scenario is None:
        wanted = given(arguments, *ROW_CHOICE)
        figure, chosen = draw_folder(arguments.kind, arguments.source, wanted, arguments.start, arguments.baseline)
        if chosen:
            print(f"Drawing {chosen.key}. Choose another with --instance, --seed, --policy and --rolling.")
    else:
        raise InputError("--scenario needs a result file: a comparison keeps only its first out-of-sample plan")
    save(figure, arguments.out)
    print(f"Wrote {arguments.out}")


@command(
    Flag("DIR", "that `racs compare` wrote"),
    BASELINE,
    Flag("-o --out DIR", "for report.html and tables/ (default: the same)"),
    START,
)
def report(arguments: Namespace) -> None:
    """Write a comparison as one HTML page, and its tables as CSV, Markdown and LaTeX."""
    from evaluation.report.page import write_report  # matplotlib is slow to import

    page = write_report(
        load_results(arguments.dir), arguments.out or arguments.dir, arguments.baseline, arguments.start
    )
    print(f"Wrote {page} and {page.parent / 'tables'}")


COMMANDS = (compare, what_if, verify, baselines, plot, report)
