"""The benchmark's tables."""

from functools import partial
from statistics import fmean, median

from evaluation.bench import probes
from evaluation.bench.suite import BenchTable, Measured, Subject, Suite, first_scenarios
from racs_env import Instance, first_stage_cost
from racs_env.annealer import fast_iterations
from racs_env.budget import cores
from solvers import Result

SOLVERS = {"scip": "SCIP", "highs": "HiGHS"}


def _shortfall(value: float | None, reference: float) -> str:
    return "no answer" if value is None else f"{round(100 * (reference - value) / abs(reference), 2) + 0:.2f}%"


def _time(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def _mb(measured: Measured) -> str:
    return f"{measured.peak_mb:,.0f}"


def _ratio(ratio: float) -> str:
    return f"{ratio:,.0f}×" if ratio >= 20 else f"{ratio:.1f}×"


def startup(suite: Suite) -> BenchTable:
    subject = suite.known[len(suite.known) // 2]
    (start,) = suite.measure("compiling", probes.first_reward_seconds)
    cold, warm = start.answer[0], median(start.answer[1:])
    one, every = (
        suite.measure("a batch", partial(probes.batch_seconds, subject.instance, subject.schedule, "fast", jobs))[
            0
        ].answer
        for jobs in (1, None)
    )
    rows = [
        ("first reward", "compiling", _time(cold), ""),
        ("first reward", "cached", _time(warm), _ratio(cold / warm)),
        (f"all scenarios of {subject.name}, `fast`", "1 core", _time(one), ""),
        (f"all scenarios of {subject.name}, `fast`", f"{cores()} cores", _time(every), _ratio(one / every)),
    ]
    return BenchTable("Start-up and batches", ("what", "how", "time", "speed-up"), rows)


def loading(suite: Suite) -> BenchTable:
    rows, episodes = [], 50 if suite.quick else 5000
    for subject in suite.known[:3]:
        instance, schedule = subject.instance, subject.schedule
        (rate,) = suite.measure(subject.name, partial(probes.episodes_per_second, instance, schedule, episodes))
        (ours,) = suite.measure(subject.name, partial(probes.through_the_env, instance, schedule, "none"))
        (mip,) = suite.measure(subject.name, partial(probes.plain_recovery, instance, schedule, "scip", 10, True))
        bound = sum(s.probability * run.bound for s, run in zip(instance.scenarios, mip.answer, strict=True))
        mip_s = fmean(run.seconds for run in mip.answer)
        figures = _shortfall(ours.answer.result.overall, bound), _time(mip_s), _ratio(mip_s * rate.answer)
        rows.append((subject.name, "kept", f"{rate.answer:,.0f}", *figures))
    if not suite.quick:
        name, schedule = "A4K1F2C30-d2s30", suite.known[1].schedule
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
    return BenchTable("Loading alone (`none`)", header, rows)


def recovery(suite: Suite) -> BenchTable:
    header = "instance", "method", "shortfall", "time a scenario", "peak MB", "SCIP's time ÷ this"
    return BenchTable("Recovery", header, [row for subject in suite.subjects for row in _recovery_rows(suite, subject)])


def _recovery_rows(suite: Suite, subject: Subject) -> list[tuple[str, ...]]:
    name, instance, schedule, known, _ = subject
    ours = {
        effort: suite.measure(f"{name}, {effort}", partial(probes.through_the_env, instance, schedule, effort))[0]
        for effort in ("fast", "thorough")
    }
    sample, limit = first_scenarios(instance, 1), suite.seconds(20)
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
        shortfall = _shortfall(result.overall, reference)
        rows.append((name, f"`{effort}`", shortfall, _time(seconds), _mb(run), _ratio(scip_s / seconds)))
    for label, run in zip(SOLVERS.values(), mips, strict=True):
        profit, _, seconds, finished = run.answer[0]
        label += ", proved" if finished else ", stopped"
        rows.append(
            (
                name,
                label,
                _shortfall(profit, first_reference),
                _time(seconds),
                _mb(run),
                _ratio(scip_s / seconds),
            )
        )
    return rows


def search(suite: Suite) -> BenchTable:
    header = "instance", "policy", "overall", "shortfall", "proved bound", "time", "peak MB"
    return BenchTable("Search", header, [row for subject in suite.subjects for row in _search_rows(suite, subject)])


def _search_rows(suite: Suite, subject: Subject) -> list[tuple[str, ...]]:
    name, instance, _, _, known = subject
    limit = suite.seconds(120 if len(instance.items) > 1000 else 60)

    def run(policy: str, seconds: float, **settings: object) -> partial[Result | None]:
        return partial(probes.solved_by, instance, policy, time_limit=seconds, **settings)

    (found,) = suite.measure(f"{name}, search", run("search", limit))
    runs = [("`search`", found)]
    if known is not None and found.answer.overall < known - 0.01:
        (longer,) = suite.measure(f"{name}, search for longer", run("search", suite.seconds(600)))
        runs.append(("`search`", longer))
    best = max((measured.answer for _, measured in runs), key=lambda result: result.overall)
    suite.keep_if_better(best, known, f"{name}.best-plans.json")
    mips = suite.measure(f"{name}, plain DEF", *(run("def", limit, start="cold", solver=solver) for solver in SOLVERS))
    runs += [(f"cold DEF, {label}", measured) for label, measured in zip(SOLVERS.values(), mips, strict=True)]
    reference = known or max(measured.answer.overall for _, measured in runs if measured.answer)

    def row(label: str, measured: Measured) -> tuple[str, ...]:
        result = measured.answer
        overall, bound = (result.overall, result.bound) if result else (None, None)
        money = ["–" if usd is None else f"{usd:,.0f}" for usd in (overall, bound)]
        seconds = result.seconds if result else measured.seconds
        return name, label, money[0], _shortfall(overall, reference), money[1], _time(seconds), _mb(measured)

    return [row(*pair) for pair in runs]


def scale(suite: Suite) -> BenchTable:
    rows = []

    def add(name: str, how: str, measured: Measured, *ratios: str) -> None:
        result = measured.answer
        rows.append((name, how, f"{result.overall:,.0f}", _time(result.seconds), _mb(measured), *(ratios or ("", ""))))

    name = "A3K1F2C5-d1s2" if suite.quick else "A10K2F8C150-d7s30"
    large = Instance.generate(name, suite.seed)
    for policy, seconds in (("greedy", 60), ("search", 600)):
        call = partial(probes.solved_by, large, policy, time_limit=suite.seconds(seconds))
        add(name, f"`{policy}`", suite.measure(f"{name}, {policy}", call)[0])

    pattern, items, scenarios = ("A3K1F2C{}-d1s{}", 5, 1) if suite.quick else ("A10K2F8C{}-d7s{}", 150, 3)
    base = None
    for name in (
        pattern.format(*size) for size in ((items, scenarios), (10 * items, scenarios), (items, 10 * scenarios))
    ):
        instance = Instance.generate(name, suite.seed)
        work = fast_iterations(instance.network) * len(instance.scenarios) // 2
        (run,) = suite.measure(name, partial(probes.solved_by, instance, "search", work=work))
        base = base or run
        add(
            name,
            f"`search`, work {work:,}",
            run,
            _ratio(run.answer.seconds / base.answer.seconds),
            _ratio(run.peak_mb / base.peak_mb),
        )
    return BenchTable("Scale", ("instance", "policy", "overall", "time", "peak MB", "time ratio", "memory ratio"), rows)
