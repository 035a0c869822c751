"""The benchmarks: quality, time and memory beside the plain MIP, in one run. See `docs/benchmarks.md`."""

import platform
from collections.abc import Callable, Iterable
from importlib.metadata import version
from pathlib import Path

from evaluation.report.tables import Table
from experiments.bench import import_tables, policy_tables, recovery_tables
from experiments.bench.suite import Suite
from racs_env.support import checks, files
from racs_env.support.budget import Progress, cores
from solvers import bounds, search
from solvers.core.settings import silently

__all__ = ["PARTS", "run_benchmark"]

PARTS: dict[str, Callable[[Suite], Table]] = {
    "startup": recovery_tables.startup,
    "loading": recovery_tables.loading,
    "vectors": recovery_tables.vectors,
    "recovery": recovery_tables.recovery,
    "polishing": recovery_tables.polishing,
    "exact": recovery_tables.exact,
    "scores": recovery_tables.scores,
    "search": policy_tables.search,
    "gaps": policy_tables.gaps,
    "bounds": policy_tables.bounds,
    "defaults": policy_tables.defaults,
    "methods": policy_tables.methods,
    "field": policy_tables.field,
    "scale": policy_tables.scale,
    "imports": import_tables.imports,
}


def run_benchmark(
    names: Iterable[str] = (),
    *,
    quick: bool = False,
    extra_cases: Iterable[files.PathLike] = (),
    seed: int = 1000,
    out: files.PathLike = "racs-results",
    progress: Progress = silently,
    on_table: Callable[[Table], None] = lambda table: None,
) -> list[Table]:
    """Run the named parts, or all. `out` gets `bench.md` as it grows, and any result that beats a known value."""
    names = [checks.known(name, PARTS, "part") for name in names] or list(PARTS)
    files.make_folder(out)
    suite = Suite(quick, extra_cases, checks.whole(seed, "seed"), Path(out), progress)
    search.warm_up()
    bounds.warm_up()
    libraries = ", ".join(f"{name} {version(name)}" for name in ("racs", "numba", "cvxpy", "pyscipopt", "highspy"))
    text = f"{cores()} cores, {platform.machine()}, Python {platform.python_version()}, {libraries}.\n"
    tables = []
    for name in names:
        tables.append(PARTS[name](suite))
        text += "\n" + tables[-1].markdown()
        files.write_derived(Path(out) / "bench.md", text)
        on_table(tables[-1])
    return tables
