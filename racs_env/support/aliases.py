"""Every import path and name that a release had and that has since changed, and the hooks that keep them working.

An old path gives the very module that it became, so programs, pickles and patches of its constants all work. Nothing is
imported until it is asked for. RACS's own code uses the current names only.
"""

import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from racs_env.support.imports import AfterImport

# By old package, and new package if that is another: the modules that moved. `old>new` was renamed too.
MOVED = {
    ("racs_env", "racs_env.support"): "budget checks errors files fingerprints limits spelling",
    ("racs_env", "racs_env.problem"): "bookings flows instance memo network plan scenario schedule spacetime",
    ("racs_env", "racs_env.rules"): "repairing>repair",
    ("racs_env", "racs_env.generator"): "demand>forecasts series uncertainty",
    ("racs_env", "racs_env.envs"): "diagram",
    ("racs_env.envs", "racs_env.dispatching"): "dispatch homing",
    ("racs_env.annealer", ""): "cargo>manifest crews>crew_matching dice>rng search>annealing",
    ("racs_env.generator", ""): "demand>lognormal",
    ("racs_env.sheets", ""): "schedules>schedule_table",
    ("racs_env.sheets", "racs_env.importing"): "bookings>booking_table",
    ("solvers", "solvers.core"): "journeys reach result settings trace",
    ("solvers", "solvers.formulation"): "model_files tightening>warm_start",
    ("solvers", "solvers.recourse"): "exact mandatory recovery_mip scoring",
    ("solvers", "racs_env.polishing"): "population",
    ("solvers", "solvers.methods"): "deterministic extensive naive start ties",
    ("solvers", "solvers.lshaped"): "order",
    ("solvers.bounds", ""): "bounder>bound_search crew_market>crew_linking decomposition>dual_decomposition "
    "descent>subgradient routing>labelling tree>branching",
    ("solvers.enumeration", ""): "census>patterns ledger>pattern_bounds sweep>refinement",
    ("solvers.lshaped", ""): "recourse>subproblems solving>method",
    ("solvers.search", ""): "chooser>recombination contest>candidates solving>anytime",
    ("policies", "policies.adapters"): "agents user",
    ("racs_env.generator", "racs_env.networks"): "atlas",
    ("evaluation", "evaluation.results"): "frames intervals records statistics store",
    ("evaluation", "evaluation.comparison"): "contenders experiment running tasks trials",
    ("evaluation", "evaluation.report"): "export>plan_sheets findings plots tables",
    ("evaluation.bench", ""): "recovering>recovery_tables solving>policy_tables",
}

# By current module: `old>new`, `old>module:name` for what has left it, and `Class.old>new` for a member.
RENAMED = {
    "racs_env.sheets": "import_bookings>racs_env.importing:import_bookings",
    "racs_env.networks.atlas": "EARTH_RADIUS_KM>racs_env.generator.catalogue:EARTH_RADIUS_KM "
    "TAXI_AND_CLIMB_H>racs_env.generator.freighters:TAXI_AND_CLIMB_H",
    "racs_env.annealer.annealing": "Brief>Params Search>Annealing DOUBT>ESTIMATE_NOISE prospect>estimated_gain "
    "Annealing.brief>params Annealing.desk>workspace",
    "racs_env.annealer.crew_matching": "STAFFED>racs_env.annealer.airline:STAFFED "
    "staffed>racs_env.annealer.airline:staffed",
    "racs_env.annealer.load": "Desk>Workspace new_desk>new_workspace Workspace.hopeful>candidates Workspace.dice>rng",
    "racs_env.annealer.rng": "Dice>Rng new_dice>new_rng roll>next_bits",
    "racs_env.rules.pricing": "CAPACITY_TOLERANCE>racs_env.problem.capacity:CAPACITY_TOLERANCE",
    "evaluation.report.plots": "FORMATS>evaluation.report.figures:FORMATS",
    "solvers.bounds": "Bounder>BoundSearch",
    "solvers.bounds.bound_search": "Bounder>BoundSearch",
    "solvers.bounds.crew_linking": "CrewMarket>CrewLinking CrewLinking.quote>flight_costs",
    "solvers.bounds.dual_decomposition": "Decomposition>DualDecomposition MOST_RIDES>MOST_CARGO_ARCS "
    "RIDES_PER_S>CARGO_ARCS_PER_S HEAT>LATER_STEP_SIZE COLDEST>LEAST_STEP_SIZE DualDecomposition.market>linking "
    "DualDecomposition.crew_prices>crew_multipliers",
    "solvers.bounds.branching": "Leaf.prices>multipliers",
    "solvers.bounds.knapsack": "BID>ITEM auction>solve_knapsack",
    "solvers.bounds.labelling": "NODE>LABEL Chart>Labels new_chart>new_labels look_ahead>label_backwards "
    "fly>spread_forwards Labels.odds>weights",
    "solvers.bounds.relaxation": "RIDE>CARGO_ARC OFFER>COMMODITY Relaxation.rides>cargo_arcs "
    "Relaxation.first_ride>first_cargo_arc Relaxation.offers>commodities",
    "solvers.bounds.subgradient": "Pace>StepRule Workspace.chart>labels Workspace.bids>items",
    "solvers.diagnosis": "MOST_NAMED>racs_env.support.errors:MOST_NAMED",
    "solvers.enumeration": "Census>Enumeration census>enumerate_patterns Ledger>PatternBounds",
    "solvers.enumeration.pattern_bounds": "Ledger>PatternBounds PatternBounds.census>enumeration",
    "solvers.enumeration.patterns": "Census>Enumeration census>enumerate_patterns MOST_LEDGER_BYTES>MOST_BOUND_BYTES",
    "solvers.enumeration.proof": "Proof.census>enumeration Proof.ledgers>pattern_bounds",
    "solvers.enumeration.refinement": "Accounts>ProfitLimits sweep>refine",
    "solvers.formulation.model_files": "LAST_WORDS>solvers.mip.highs:LAST_WORDS",
    "solvers.formulation.warm_start": "Tightened>MipRun tighten>solve_from_start "
    "no_answer>solvers.methods.infeasibility:no_answer",
    "solvers.recourse.exact": "best_plan>solvers.recourse.incumbents:best_plan",
    "solvers.recourse.scoring": "best_of>solvers.recourse.incumbents:best_of",
    "solvers.recourse.mandatory": "verdict>reason_for_refusal",
    "solvers.search.candidates": "Contest>Candidates Contender>Candidate",
    "solvers.search.pools": "Verdict>Evaluation PlanPools.choose>recombine",
    "racs_env.polishing.population": "Population.breed>evolve",
    "solvers.search.recombination": "choose>recombine",
    "solvers.search.two_stage": "TwoStageSearch.breed>crossover TwoStageSearch.imagine>ruin_and_recreate "
    "TwoStageSearch.choose>recombine TwoStageSearch.deepen>intensify TwoStageSearch.contest>candidates",
    "policies.adapters.agents": "load_model>policies.adapters.saved:load_model",
    "evaluation.cli.data": "import_>evaluation.cli.importing:import_ network>evaluation.cli.networks:network",
    "evaluation.bench": "BenchTable>evaluation.report.tables:Table.section",
    "evaluation.bench.suite": "BenchTable>evaluation.report.tables:Table.section",
    "evaluation.comparison.running": "IMPORT_S>evaluation.comparison.vetting:IMPORT_S",
    "evaluation.report": "write_report>evaluation.report.page:write_report Picture>evaluation.report.page:Picture "
    "MOST_DIAGRAMS>evaluation.report.page:MOST_DIAGRAMS",
}

_ROOT = Path(__file__).parents[2]


def _pairs(text: str) -> dict[str, str]:
    return {word.partition(">")[0]: word.rpartition(">")[2] for word in text.split()}


MODULES = {
    f"{source}.{old}": f"{target or source}.{new}"
    for (source, target), text in MOVED.items()
    for old, new in _pairs(text).items()
}
_OLD_PATHS = {new: old for old, new in MODULES.items()}


def install() -> None:
    changed = {*RENAMED, *_OLD_PATHS, *(source for source, _ in MOVED if "." in source)}
    sys.meta_path.insert(0, AfterImport(changed, _add_old_names))
    sys.meta_path.append(_OldPaths())


def old_attribute(module: str, name: str) -> Any:
    """For a module's `__getattr__`: what it once had under `name`."""
    if new := _pairs(RENAMED.get(module, "")).get(name):
        return pkgutil.resolve_name(new if ":" in new else f"{module}:{new}")
    if new := MODULES.get(f"{module}.{name}"):
        return import_module(new)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


def _add_old_names(module: Any) -> None:
    module.__class__ = _ChangedModule
    if "__all__" in vars(module):
        module.__all__ = [*module.__all__, *_old_names(module.__name__)]
    for old, new in _pairs(RENAMED.get(module.__name__, "")).items():
        owner, _, member = old.rpartition(".")
        if owner:
            setattr(getattr(module, owner), member, _OldMember(new))
    # Importing an old path would bind it in its package, and so hide a function that had the same name.
    package, _, name = (path := _OLD_PATHS.get(module.__name__, "")).rpartition(".")
    if name in _pairs(RENAMED.get(package, "")):
        sys.modules[path] = module


def _old_names(module: str) -> list[str]:
    return [old for old in _pairs(RENAMED.get(module, "")) if "." not in old]


class _ChangedModule(ModuleType):
    """Reading, setting or deleting an old name does that to the new one."""

    def __getattr__(self, name: str) -> Any:
        if name == "__all__" and _old_names(self.__name__):  # for `import *`
            return [*(each for each in vars(self) if not each.startswith("_")), *_old_names(self.__name__)]
        return old_attribute(self.__name__, name)

    def __setattr__(self, name: str, value: object) -> None:
        super().__setattr__(self._current(name), value)

    def __delattr__(self, name: str) -> None:
        super().__delattr__(self._current(name))

    def _current(self, name: str) -> str:
        new = _pairs(RENAMED.get(self.__name__, "")).get(name, name)
        return name if ":" in new else new


class _OldMember:
    def __init__(self, name: str) -> None:
        self.name = name

    def __get__(self, instance: object, owner: type) -> Any:
        return getattr(owner if instance is None else instance, self.name, self)

    def __set__(self, instance: object, value: object) -> None:
        setattr(instance, self.name, value)


class _OldPaths:
    """Finds and loads an old path, unless its package is a user's own of the same name."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        is_ours = name in MODULES and str(_ROOT.joinpath(*name.split(".")[:-1])) in (path or ())
        return ModuleSpec(name, self) if is_ours else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MODULES[module.__name__])
