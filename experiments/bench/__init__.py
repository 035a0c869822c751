"""The benchmarks: quality, time and memory beside the plain MIP, in one run. See `docs/benchmarks.md`."""

import platform
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib.metadata import version

from experiments.bench import (
    airline_tables,
    bound_tables,
    import_tables,
    policy_tables,
    recovery_tables,
    rolling_tables,
    step_tables,
)
from experiments.bench.harness import Harness, Rows
from racs_env import InputError
from racs_env.support import checks, files
from racs_env.support.budget import cores
from solvers import bounds, search

PARTS: dict[str, tuple[str, Callable[[Harness], Rows]]] = {
    "startup": ("Start-up and batches", recovery_tables.startup),
    "loading": ("Loading alone (`none`)", recovery_tables.loading),
    "vectors": ("Vector envs", recovery_tables.vectors),
    "recovery": ("Recovery", recovery_tables.recovery),
    "polishing": ("Polishing", recovery_tables.polishing),
    "exact": ("Exact recovery", recovery_tables.exact),
    "scores": ("Proved scores", recovery_tables.scores),
    "search": ("Search", policy_tables.search),
    "gaps": ("Gaps in four minutes", policy_tables.gaps),
    "bounds": ("Bounds above the known value", bound_tables.bounds),
    "slack": ("Where the gap comes from", bound_tables.slack),
    "closing": ("DEF with what the bound has learnt", bound_tables.closing),
    "first-bounds": ("An airline's bound in 15 s", bound_tables.first_bounds),
    "defaults": ("Default settings", policy_tables.defaults),
    "methods": ("Every method at equal time", policy_tables.methods),
    "field": ("Against general software", policy_tables.field),
    "airlines": ("Airlines", airline_tables.airlines),
    "week": ("An airline's week", airline_tables.week),
    "peer": ("The mean week, beside a path model", airline_tables.peer),
    "rules": ("The rules of a real network", airline_tables.rules),
    "scale": ("Scale", airline_tables.scale),
    "encoding": ("A plan, encoded as actions", rolling_tables.encoding),
    "imports": ("Imports", import_tables.imports),
    "steps": ("Steps, against another checkout", step_tables.steps),
}


def run_benchmark(names: Iterable[str], harness: Harness) -> Iterator[str]:
    """The tables of the named parts, or of all, in Markdown. `bench.md` gets each one as it is made."""
    names = [checks.known(name, PARTS, "part") for name in names]
    if "steps" in names and harness.against is None:
        raise InputError("the part `steps` needs another checkout: give it with --against")
    names = names or [name for name in PARTS if name != "steps" or harness.against]
    files.make_folder(harness.out)
    if names != ["steps"]:
        search.warm_up()
        bounds.warm_up()
    libraries = ", ".join(f"{name} {version(name)}" for name in ("racs", "numba", "cvxpy", "pyscipopt", "highspy"))
    page = f"{cores()} cores, {platform.machine()}, Python {platform.python_version()}, {libraries}.\n"
    for name in names:
        title, part = PARTS[name]
        table = _markdown(title, *part(harness))
        page += "\n" + table
        files.write_derived(harness.out / "bench.md", page)
        yield table


def _markdown(title: str, header: Sequence[str], *rows: Sequence[str]) -> str:
    """The first two columns are text, and the rest figures."""
    rule = ["---" if column < 2 else "---:" for column in range(len(header))]
    return f"### {title}\n\n" + "".join(f"| {' | '.join(cells)} |\n" for cells in (header, rule, *rows))
