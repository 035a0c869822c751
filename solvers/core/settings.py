"""What a user can ask of a solve."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from racs_env import InputError, Instance, Schedule, SearchRecovery
from racs_env.recovery.efforts import default_effort
from racs_env.support import checks
from racs_env.support.budget import Progress
from racs_env.support.schema import added
from solvers.core.extension import Extension
from solvers.core.risk import DEFAULT_TAIL, Risk
from solvers.mip import check_solver

if TYPE_CHECKING:
    from solvers.core.result import Result


class _Unasked(float):
    """A number of seconds that is the default, and was not asked for."""


DEFAULT_TIME_LIMIT_S = 60.0
DEFAULT_GAP = 1e-4
STARTS = ("auto", "naive", "search", "cold")
BOUNDS = ("best", "dual", "hindsight", "lagrangian", "none")
CEILINGS = ("big-m", "lp")


def silently(what: str, done: float, total: float) -> None:
    pass


@dataclass(frozen=True)
class Settings:
    """Each policy uses those that apply to it.

    Attributes:
        time_limit: Wall-clock seconds for the whole solve, or None for no limit. If it is left out, a solve gets
            60 s, and a score has no limit.
        gap: A MIP stops, and a result is "optimal", at this relative gap; 0.0001 by default.
        solver: `scip` by default, `highs`, or any other MIP solver of cvxpy's that is installed.
        seed: For `random` and `search`, also where that is a start; 0 by default.
        start: What `def` and the decompositions begin from. With `auto`, the default, they borrow the search's
            schedule, plans and bound. `naive` and `search` lend that policy's schedule alone, and `cold` nothing.
            The policy `naive` begins from a search of its own, unless this is `cold`.
        work: For `search`, also as a start: stop after about this many iterations, so that it repeats exactly.
        jobs: How many cores to use; all by default.
        progress: Called now and then with what is being done, how much is done, and out of how much.
        bound: Which of `solvers.upper_bound`'s methods gets part of the time, or `none`. By default that is
            `best` for `search` and with the start `auto`. With any other start it is `none`.
        sizebounding: Whether a decomposition's master has it; by default, as in the thesis.
        ceiling: How a decomposition finds U: `big-m`, the default, or `lp`.
        recovery: The effort for recovering a schedule that comes without plans: `fast`, `thorough`, `polished`
            or a number of iterations. By default it is `polished` for many small items, and else `thorough`.
        start_from: For `policies.solve`: a `Schedule` to improve on, or a `Result` with its plans. The answer is never
            worth less, and its `improvement` lists the changes.
        risk_weight: W, from 0 to 1; 0 by default. Above 0, `search`, `def` and the decompositions maximise a result's
            `risk_adjusted`, which is (1 − W) × `overall` + W × `cvar`.
        risk_tail: The share of the probability whose mean profit is `cvar`; the worst 0.2 by default.
        extension: A function that adds cvxpy constraints and costs to each `Stage`. `def` and `exact` scores honour it,
            and all else refuses it.

    Raises:
        InputError: If a value is wrong, or the solver is not installed.
    """

    time_limit: float | None = _Unasked(DEFAULT_TIME_LIMIT_S)
    gap: float = DEFAULT_GAP
    solver: str = "scip"
    seed: int = 0
    start: str = "auto"
    work: int | None = None
    jobs: int | None = None
    progress: Progress = field(default=silently, compare=False)
    bound: str | None = None
    sizebounding: bool | None = None
    ceiling: str = "big-m"
    recovery: str | int | None = None
    start_from: "Schedule | Result | None" = None
    risk_weight: float = added(3, 0.0)
    risk_tail: float = added(3, DEFAULT_TAIL)
    extension: Extension | None = added(3)

    def __post_init__(self) -> None:
        if self.time_limit is not None:
            checks.number(self.time_limit, "time_limit", positive=True)
        checks.number(self.gap, "gap")
        Risk(self.risk_weight, self.risk_tail)
        checks.function(self.progress, "progress")
        if self.extension is not None:
            checks.function(self.extension, "extension")
        checks.known(self.start, STARTS, "start")
        checks.known(self.ceiling, CEILINGS, "ceiling")
        if isinstance(self.recovery, str):
            checks.known(self.recovery, ("fast", "thorough", "polished"), "recovery")
        elif self.recovery is not None:
            SearchRecovery(self.recovery)
        if self.bound is not None:
            checks.known(self.bound, BOUNDS, "bound")
        if self.sizebounding not in (None, True, False):
            raise InputError(f"sizebounding must be True, False or None, not {self.sizebounding!r}")
        if self.start_from is not None and not hasattr(self.start_from, "plans"):
            checks.typed(Schedule, self.start_from, "start_from")
        checks.assign(self, seed=checks.whole(self.seed, "seed"))
        for name in ("work", "jobs"):
            if getattr(self, name) is not None:
                checks.assign(self, **{name: checks.whole(getattr(self, name), name, least=1)})
        if self.solver != "scip":
            check_solver(self.solver)

    @property
    def asked_time_limit(self) -> float | None:
        """`time_limit`, or None if it was left out."""
        return None if isinstance(self.time_limit, _Unasked) else self.time_limit

    @property
    def risk(self) -> Risk:
        return Risk(self.risk_weight, self.risk_tail)

    def refuse_extension(self, who: str) -> None:
        """Raise if there is one, since `who` cannot honour it."""
        if self.extension is not None:
            raise InputError(f"{who} cannot honour an extension; only the policy `def` and the recovery `exact` can")

    def effort_for(self, instance: Instance) -> str | int:
        """`recovery`, or else the effort that suits the instance."""
        return default_effort(instance) if self.recovery is None else self.recovery
