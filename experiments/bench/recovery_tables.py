"""The tables on scoring a given schedule."""

from statistics import fmean, median

from experiments.bench import cells, probes
from experiments.bench.harness import Harness, Rows, first_scenarios
from racs_env import first_stage_cost
from racs_env.recovery.polishing import has_fine_cargo
from racs_env.support.budget import cores
from solvers import Settings, score


def startup(harness: Harness) -> Rows:
    yield "what", "how", "time", "speed-up"
    cold, *cached = harness.measure(probes.first_reward_seconds).answer
    warm = median(cached)
    yield "first reward", "compiling", cells.time(cold), ""
    yield "first reward", "cached", cells.time(warm), cells.ratio(cold / warm)
    name, instance, schedule, *_ = harness.known[len(harness.known) // 2]
    one, every = (harness.measure(probes.batch_seconds, instance, schedule, "fast", jobs).answer for jobs in (1, None))
    yield f"all scenarios of {name}, `fast`", "1 core", cells.time(one), ""
    yield f"all scenarios of {name}, `fast`", f"{cores()} cores", cells.time(every), cells.ratio(one / every)


def loading(harness: Harness) -> Rows:
    yield "instance", "bookings", "episodes a second", "shortfall", "SCIP, a scenario", "SCIP's time ÷ ours"
    episodes = 50 if harness.quick else 5000
    for name, instance, schedule, *_ in harness.known[:3]:
        rate = harness.measure(probes.episodes_per_second, instance, schedule, episodes).answer
        ours = harness.measure(probes.through_the_env, instance, schedule, "none").answer
        mips = harness.measure(probes.plain_recovery, instance, schedule, 10, "scip", keep_flights=True).answer
        short = cells.shortfall(ours.result.overall, instance.expectation(mip.bound for mip in mips))
        mip_s = fmean(mip.seconds for mip in mips)
        yield name, "kept", f"{rate:,.0f}", short, cells.time(mip_s), cells.ratio(mip_s * rate)
    if not harness.quick:
        name = "A4K1F2C30-d2s30"
        rate = harness.measure(probes.episodes_per_second, name, harness.known[1].schedule, episodes).answer
        yield name, "new each episode", f"{rate:,.0f}", "", "", ""


def vectors(harness: Harness) -> Rows:
    yield "env", "setting", "version 0, sync", "native", "speed-up"
    demands = "calibrated", "regimes", "trade"
    races = [("RACSSequential-v0", "RACSSequential-v1", 256, demand, "none") for demand in demands]
    races.append(("RACS-v0", "RACS-v0", 16, "calibrated", "fast"))
    seconds = 0.01 if harness.quick else 2
    for old, new, full_count, demand, effort in races:
        count = 4 if harness.quick else full_count
        options = {"recovery": effort, "demand": demand}
        sync, native = harness.measure(probes.steps_per_second, old, new, count, options, seconds).answer
        setting = f"{count} envs, `{demand}`, `{effort}`"
        yield f"`{new}`", setting, f"{sync:,.0f}", f"{native:,.0f}", cells.ratio(native / sync)


def recovery(harness: Harness) -> Rows:
    """The MIPs solve the first scenario alone, and their shortfall is from `thorough` on that."""
    yield "instance", "method", "shortfall", "time a scenario", "peak MB", "SCIP's time ÷ this"
    for name, instance, schedule, known, _ in harness.workloads:
        efforts = "fast", "thorough"
        ours = {effort: harness.measure(probes.through_the_env, instance, schedule, effort) for effort in efforts}
        sample = first_scenarios(instance, 1)
        mips = harness.with_each_solver(probes.plain_recovery, sample, schedule, harness.seconds(20))
        thorough = ours["thorough"].answer.result
        harness.keep_if_better(thorough, known, f"{name}.schedule-plans.json")
        best = known or max(run.answer.result.overall for run in ours.values())
        best_on_first = thorough.values[0] - first_stage_cost(instance.network, schedule)
        scip_s = mips["SCIP"].answer[0].seconds
        for effort, run in ours.items():
            result, seconds = run.answer
            short = cells.shortfall(result.overall, best)
            yield name, f"`{effort}`", short, cells.time(seconds), cells.megabytes(run), cells.ratio(scip_s / seconds)
        for solver, run in mips.items():
            profit, _, seconds, finished = run.answer[0]
            label = f"{solver}, {'proved' if finished else 'stopped'}"
            short = cells.shortfall(profit, best_on_first)
            yield name, label, short, cells.time(seconds), cells.megabytes(run), cells.ratio(scip_s / seconds)


def polishing(harness: Harness) -> Rows:
    """On the first of the known cases, and on any that has many small items."""
    yield "instance", "effort", "overall", "shortfall", "time", "÷ `thorough`'s"
    for name, instance, schedule, *_ in harness.known:
        if name == harness.known[0].name or has_fine_cargo(instance):
            efforts = "fast", "thorough", "polished"
            results = {effort: harness.measure(score, instance, schedule, effort).answer for effort in efforts}
            best = max(result.overall for result in results.values())
            for effort, result in results.items():
                money = cells.usd(result.overall), cells.shortfall(result.overall, best)
                spent = cells.time(result.seconds), cells.ratio(result.seconds / results["thorough"].seconds)
                yield name, f"`{effort}`", *money, *spent


def exact(harness: Harness) -> Rows:
    yield "instance", "method", "time a scenario", "SCIP's time ÷ this", "proves the same value"
    fresh = [] if harness.quick else [harness.generated("d1s30")]
    for name, instance, schedule, *_ in (harness.known[0], *fresh):
        result, seconds = harness.measure(probes.exact_recovery, instance, schedule).answer
        runs = harness.with_each_solver(probes.plain_recovery, first_scenarios(instance, 6), schedule, 120)
        profits = [value - result.first_stage_cost for value in result.values]
        scip_s = fmean(mip.seconds for mip in runs["SCIP"].answer)
        yield name, "enumeration", cells.time(seconds), cells.ratio(scip_s / seconds), ""
        for solver, (mips, *_) in runs.items():
            pairs = zip(mips, profits, strict=False)
            same = [mip for mip, profit in pairs if mip.finished and abs(mip.bound - profit) < 0.01]
            mip_s = fmean(mip.seconds for mip in mips)
            yield name, solver, cells.time(mip_s), cells.ratio(scip_s / mip_s), f"{len(same)} of {len(mips)}"


def scores(harness: Harness) -> Rows:
    yield "instance", "status", "overall", "proved bound", "gap", "time", "peak MB"
    workloads = harness.known[1:] or harness.known
    fresh = [] if harness.quick else [harness.generated("d2s30", "regimes")]
    for name, instance, schedule, *_ in (*workloads, *fresh):
        run = harness.measure(score, instance, schedule, "exact", Settings(harness.seconds(60)))
        result = run.answer
        figures = cells.usd(result.overall), cells.usd(result.bound), cells.percent(result.gap)
        yield name, result.status, *figures, cells.time(result.seconds), cells.megabytes(run)
