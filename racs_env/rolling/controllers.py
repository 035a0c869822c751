"""Controllers: what is known at the start of a period goes in, and that period's decision comes out."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from racs_env.problem.plan import Plan
from racs_env.rolling.consensus import Consensus
from racs_env.rolling.decisions import Decision
from racs_env.rolling.lookahead import Effort, checked_effort, replan
from racs_env.rolling.state import State
from racs_env.support import checks
from racs_env.support.errors import located


class Controller(Protocol):
    """A function `(state) -> decision`, which is called once in each period with a `State`.

    The decision is either of these:

    - **Flights.** Those that leave in the period are flown, and repaired where they must be. RACS loads them for the
      expected demand. Any later ones say what is to follow, so that cargo can be sent to connect with them; by
      default the standing plan's do.
    - **A whole `Plan`**, such as `replan` gives. Its flights and loads of the period are taken as they are. If it is
      invalid, or changes what has left, only its flights are taken.
    """

    def __call__(self, state: State) -> Decision: ...


@dataclass(frozen=True)
class Keep:
    """`keep` flies the schedule, and only loads it, for the expected demand."""

    def __call__(self, state: State) -> Plan:
        return replan(state, state.belief.mean(), "none", state.belief.chance_mandatory)


@dataclass(frozen=True)
class Myopic:
    """`myopic` plans as if the items that are not revealed will not come.

    Attributes:
        effort: Of each period's plan, as in `replan`.
    """

    effort: Effort = None

    def __post_init__(self) -> None:
        checked_effort(self.effort)

    def __call__(self, state: State) -> Plan:
        return replan(state, state.known, self.effort)


@dataclass(frozen=True)
class RollingHorizon:
    """`forecast` plans as if the items that are not revealed will come at their expected size and income.

    Attributes:
        effort: Of each period's plan, as in `replan`.
        conditioned: Whether that expectation learns from what has been revealed, as it does by default.
    """

    effort: Effort = None
    conditioned: bool = True

    def __post_init__(self) -> None:
        checked_effort(self.effort)
        checks.flag(self.conditioned, "conditioned")

    def __call__(self, state: State) -> Plan:
        belief = state.belief if self.conditioned else state.prior
        return replan(state, belief.mean(), self.effort, belief.chance_mandatory)


CONTROLLERS: Mapping[str, Any] = {"keep": Keep, "myopic": Myopic, "forecast": RollingHorizon, "consensus": Consensus}


def controller_named(name: str, /, **options: Any) -> Controller:
    kind = CONTROLLERS[checks.known(name, CONTROLLERS, "controller")]
    with located(f"controller {name}"):
        return kind(**checks.keys(options, *checks.parameters(kind)))
