"""What a user can ask of a solve."""

from dataclasses import dataclass, field

from racs_env import checks
from racs_env.budget import Progress

DEFAULT_TIME_LIMIT_S = 60.0
DEFAULT_GAP = 1e-4
STARTS = ("naive", "search", "cold")


def silently(what: str, done: float, total: float) -> None:
    pass


@dataclass(frozen=True)
class Settings:
    """Each policy uses those that apply to it.

    Attributes:
        time_limit: Wall-clock seconds for the whole solve, or None for no limit.
        gap: A MIP stops, and a result is "optimal", at this relative gap.
        solver: `scip`, `highs`, or any other MIP solver of cvxpy's that is installed.
        seed: For `search` and `random`.
        start: Where a MIP begins. `def` begins from `naive` unless told `search`; `naive` always begins
            from a search. `cold` gives either no start.
        work: For `search`: stop after about this many iterations, so that the result repeats exactly.
        jobs: How many cores to use; all by default.
        progress: Called now and then with what is being done, how much is done, and out of how much.
    """

    time_limit: float | None = DEFAULT_TIME_LIMIT_S
    gap: float = DEFAULT_GAP
    solver: str = "scip"
    seed: int = 0
    start: str = "naive"
    work: int | None = None
    jobs: int | None = None
    progress: Progress = field(default=silently, compare=False)

    def __post_init__(self) -> None:
        if self.time_limit is not None:
            checks.number(self.time_limit, "time_limit", positive=True)
        checks.number(self.gap, "gap")
        checks.known(self.start, STARTS, "start")
        checks.assign(self, seed=checks.whole(self.seed, "seed"))
        for name in ("work", "jobs"):
            if getattr(self, name) is not None:
                checks.assign(self, **{name: checks.whole(getattr(self, name), name, least=1)})
        if self.solver != "scip":
            from solvers.mip import check_solver  # cvxpy takes a second to import

            check_solver(self.solver)
