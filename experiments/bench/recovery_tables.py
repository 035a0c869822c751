"""The tables on scoring a given schedule."""

from functools import partial
from statistics import fmean, median

from evaluation.report.tables import Table
from experiments.bench import cells, probes
from experiments.bench.suite import SOLVERS, Subject, Suite, first_scenarios, fresh_subject
from racs_env import Instance, first_stage_cost
from racs_env.recovery.polishing import has_fine_cargo
from racs_env.support.budget import cores
from solvers import Result, Settings, score

DEMANDS = ("calibrated", "regimes", "trade")


def startup(suite: Suite) -> Table:
    subject = suite.known[len(suite.known) // 2]
    (start,) = suite.measure("compiling", probes.first_reward_seconds)
    cold = start.answer[0]
    warm = median(start.answer[1:])
    one, every = (
        suite.measure("a batch", partial(probes.batch_seconds, subject.instance, subject.schedule, "fast", jobs))[
            0
        ].answer
        for jobs in (1, None)
    )
    rows = [
        ("first reward", "compiling", cells.time(cold), ""),
        ("first reward", "cached", cells.time(warm), cells.ratio(cold / warm)),
        (f"all scenarios of {subject.name}, `fast`", "1 core", cells.time(one), ""),
        (f"all scenarios of {subject.name}, `fast`", f"{cores()} cores", cells.time(every), cells.ratio(one / every)),
    ]
    return Table.section("Start-up and batches", ("what", "how", "time", "speed-up"), rows)


def loading(suite: Suite) -> Table:
    rows = []
    episodes = 50 if suite.quick else 5000
    for subject in suite.known[:3]:
        instance, schedule = subject.instance, subject.schedule
        (rate,) = suite.measure(subject.name, partial(probes.episodes_per_second, instance, schedule, episodes))
        (ours,) = suite.measure(subject.name, partial(probes.through_the_env, instance, schedule, "none"))
        (mip,) = suite.measure(subject.name, partial(probes.plain_recovery, instance, schedule, "scip", 10, True))
        bound = instance.expectation(run.bound for run in mip.answer)
        mip_s = fmean(run.seconds for run in mip.answer)
        figures = (
            cells.shortfall(ours.answer.result.overall, bound),
            cells.time(mip_s),
            cells.ratio(mip_s * rate.answer),
        )
        rows.append((subject.name, "kept", f"{rate.answer:,.0f}", *figures))
    if not suite.quick:
        name = "A4K1F2C30-d2s30"
        schedule = suite.known[1].schedule
        (rate,) = suite.measure(name, partial(probes.episodes_per_second, name, schedule, episodes))
        rows.append((name, "new each episode", f"{rate.answer:,.0f}", "", "", ""))
    header = (
        "instance",
        "bookings",
        "episodes a second",
        "shortfall",
        "SCIP, a scenario",
        "SCIP's time ÷ ours",
    )
    return Table.section("Loading alone (`none`)", header, rows)


def vectors(suite: Suite) -> Table:
    rows = []
    small = 4 if suite.quick else None
    for old, new, count, options in [
        *(("RACSSequential-v0", "RACSSequential-v1", 256, {"recovery": "none", "demand": each}) for each in DEMANDS),
        ("RACS-v0", "RACS-v0", 16, {"recovery": "fast", "demand": "calibrated"}),
    ]:
        race = partial(probes.steps_per_second, old, new, small or count, options, 0.01 if suite.quick else 2)
        sync, native = suite.measure(new, race)[0].answer
        setting = f"{small or count} envs, `{options['demand']}`, `{options['recovery']}`"
        rows.append((f"`{new}`", setting, f"{sync:,.0f}", f"{native:,.0f}", cells.ratio(native / sync)))
    return Table.section("Vector envs", ("env", "setting", "version 0, sync", "native", "speed-up"), rows)


def recovery(suite: Suite) -> Table:
    header = "instance", "method", "shortfall", "time a scenario", "peak MB", "SCIP's time ÷ this"
    return Table.section(
        "Recovery", header, [row for subject in suite.subjects for row in _recovery_rows(suite, subject)]
    )


def _recovery_rows(suite: Suite, subject: Subject) -> list[tuple[str, ...]]:
    name, instance, schedule, known, _ = subject
    ours = {
        effort: suite.measure(f"{name}, {effort}", partial(probes.through_the_env, instance, schedule, effort))[0]
        for effort in ("fast", "thorough")
    }
    sample = first_scenarios(instance, 1)
    limit = suite.seconds(20)
    plain = (partial(probes.plain_recovery, sample, schedule, solver, limit, False) for solver in SOLVERS)
    mips = suite.measure(f"{name}, plain MIP", *plain)

    thorough: Result = ours["thorough"].answer.result
    suite.keep_if_better(thorough, known, f"{name}.schedule-plans.json")
    reference = known or max(run.answer.result.overall for run in ours.values())
    first_reference = thorough.values[0] - first_stage_cost(instance.network, schedule)
    scip_s = mips[0].answer[0].seconds
    rows: list[tuple[str, ...]] = []
    for effort, run in ours.items():
        result, seconds = run.answer
        short = cells.shortfall(result.overall, reference)
        rows.append(
            (name, f"`{effort}`", short, cells.time(seconds), cells.megabytes(run), cells.ratio(scip_s / seconds))
        )
    for label, run in zip(SOLVERS.values(), mips, strict=True):
        profit, _, seconds, finished = run.answer[0]
        label += ", proved" if finished else ", stopped"
        rows.append(
            (
                name,
                label,
                cells.shortfall(profit, first_reference),
                cells.time(seconds),
                cells.megabytes(run),
                cells.ratio(scip_s / seconds),
            )
        )
    return rows


def polishing(suite: Suite) -> Table:
    """On the first of the known cases, and on any that has many small items."""
    rows = []
    for name, instance, schedule, *_ in suite.known:
        if name == suite.known[0].name or has_fine_cargo(instance):
            calls = {effort: partial(score, instance, schedule, effort) for effort in ("fast", "thorough", "polished")}
            runs = {effort: suite.measure(f"{name}, {effort}", call)[0].answer for effort, call in calls.items()}
            best = max(result.overall for result in runs.values())
            for effort, result in runs.items():
                money = cells.usd(result.overall), cells.shortfall(result.overall, best)
                spent = cells.time(result.seconds), cells.ratio(result.seconds / runs["thorough"].seconds)
                rows.append((name, f"`{effort}`", *money, *spent))
    return Table.section("Polishing", ("instance", "effort", "overall", "shortfall", "time", "÷ `thorough`'s"), rows)


def exact(suite: Suite) -> Table:
    subjects = [suite.known[0]]
    rows = []
    if not suite.quick:
        subjects.append(fresh_subject(f"d1s30 seed {suite.seed}", Instance.generate("A4K1F2C30-d1s30", suite.seed)))
    for name, instance, schedule, *_ in subjects:
        (ours,) = suite.measure(name, partial(probes.exact_recovery, instance, schedule))
        sample = first_scenarios(instance, 6)
        mips = suite.measure(name, *(partial(probes.plain_recovery, sample, schedule, s, 120, False) for s in SOLVERS))
        result, seconds = ours.answer
        profits = [value - result.first_stage_cost for value in result.values]
        scip_s = fmean(run.seconds for run in mips[0].answer)
        rows.append((name, "enumeration", cells.time(seconds), cells.ratio(scip_s / seconds), ""))
        for label, mip in zip(SOLVERS.values(), mips, strict=True):
            same = sum(
                run.finished and abs(run.bound - usd) < 0.01 for run, usd in zip(mip.answer, profits, strict=False)
            )
            mip_s = fmean(run.seconds for run in mip.answer)
            rows.append((name, label, cells.time(mip_s), cells.ratio(scip_s / mip_s), f"{same} of {len(mip.answer)}"))
    header = "instance", "method", "time a scenario", "SCIP's time ÷ this", "proves the same value"
    return Table.section("Exact recovery", header, rows)


def scores(suite: Suite) -> Table:
    subjects = suite.known[1:] or suite.known
    rows = []
    if not suite.quick:
        fresh = Instance.generate("A4K1F2C30-d2s30", suite.seed, "regimes")
        subjects = [*subjects, fresh_subject(f"d2s30 regimes seed {suite.seed}", fresh)]
    for name, instance, schedule, *_ in subjects:
        (run,) = suite.measure(name, partial(score, instance, schedule, "exact", Settings(suite.seconds(120))))
        result = run.answer
        figures = cells.usd(result.overall), cells.usd(result.bound), cells.percent(result.gap)
        rows.append((name, result.status, *figures, cells.time(result.seconds), cells.megabytes(run)))
    header = "instance", "status", "overall", "proved bound", "gap", "time", "peak MB"
    return Table.section("Proved scores", header, rows)
