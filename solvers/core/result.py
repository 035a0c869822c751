"""What a solve or a score gives back."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from racs_env import Breakdown, Flight, InputError, Instance, Plan, Schedule, Tail, price, route_tails
from racs_env.problem.schedule import RESULT_FORMATS, read_numbers
from racs_env.rolling import Revision
from racs_env.rules.tails import recovered_tails
from racs_env.support import checks, files
from racs_env.support.checks import assign, unchecked
from racs_env.support.errors import located
from racs_env.support.fingerprints import fingerprint
from solvers.core.extension import Extension, extension_name, extra_cost
from solvers.core.improvement import Improvement, read_improvement, read_revisions
from solvers.core.outlook import BeforeAfter, read_before_after
from solvers.core.risk import DEFAULT_TAIL, NEUTRAL, Risk
from solvers.core.settings import DEFAULT_GAP, Settings

GAP_SLACK = 1e-6
CENT = 0.01
TIE_USD = CENT / 2  # values that are closer than this count as equal
SECOND_VERSION_KEYS = {"risk_weight", "disruptions", "late_due_h", "ends", "extension"}  # they change the others' sense
ONLY_PLANS = "by better plans for the same schedule"  # in a note on what a method added to its start
CREDIT_FIGURES = ("start_overall", "added", "own_bound")  # among the statistics of a method that may borrow


class Milestone(NamedTuple):
    """One moment of a solve.

    Attributes:
        seconds: Since it began.
        incumbent: The best overall until then, in USD; None while there is none.
        bound: The best proved bound until then; likewise.
    """

    seconds: float
    incumbent: float | None
    bound: float | None


def relative_gap(overall: float, bound: float) -> float:
    if overall == 0:
        return 0.0 if bound < GAP_SLACK else math.inf
    return (bound - overall) / abs(overall)


def capped(instance: Instance, bound: float) -> float:
    """A solver's first bounds can be far above what the cargo pays. Infinity, which stands for no bound, stays."""
    return min(bound, instance.expected_income) if math.isfinite(bound) else bound


def is_only_start(statistics: Mapping[str, float], notes: Iterable[str]) -> bool:
    """By a result's account: did its method leave the schedule of its warm start as it was?"""
    return statistics.get("added", math.inf) < TIE_USD or any(ONLY_PLANS in note for note in notes)


def is_borrowed(bound: float | None, own_bound: float | None) -> bool:
    """Whether the quoted bound is lower than what the method proved by itself."""
    return bound is not None and (own_bound is None or bound < own_bound - CENT)


@dataclass(frozen=True, repr=False)
class Result:
    """A schedule and a recovered plan for each scenario. It validates and prices them itself.

    Attributes:
        instance: The problem.
        schedule: The first-stage decision.
        plans: One for each scenario.
        bound: A proved upper bound on the best `risk_adjusted` (for a score, on this schedule's), or None.
        target_gap: The gap at which `status` becomes "optimal".
        objective: The value of Naive's own model.
        objective_status: Whether that is `optimal` or `feasible`.
        improved_on_start: Whether a MIP beat the start that it was given; None if there was no such run.
        timed_out: Whether the time limit or Ctrl-C cut the work short, so that another run may differ.
        interrupted: Whether it was Ctrl-C.
        notes: What a reader should know of how the result came about.
        seconds: The wall-clock time of the solve.
        statistics: A method's own figures, such as a decomposition's U and its cuts of each kind. For `def` and the
            decompositions: `start_overall`, what they `added` to it, and their `own_bound` if they proved one.
        trace: How the incumbent and the bound moved, for `search`, the decompositions and `def` with its default start.
        improvement: With `start_from`: the changes to that schedule, and what they are worth.
        bounds_own_schedule: Whether `bound` is a score's, and so says nothing of other schedules.
        changes: From `racs replan`: how its plan differs from the one before.
        risk: The `weight` and `tail` of `risk_adjusted`. Without a weight, which is the default, that is `overall`.
            `bound`, `gap`, `status`, `trace` and `improvement` speak of it.
        before_after: With `improvement`: both schedules' figures, side by side.
        flight_numbers: By `Flight`, those that came with a given timetable, and those that follow from them.
        extension: The function whose constraints the answer meets, if there was one.
        breakdowns: Each plan's money in USD, by the instance's own rules.
        extra_costs: What the extension charges for the schedule, and then for each plan. `first_stage_cost`, `values`
            and all that follows from those have them.

    Raises:
        InputError: If a plan is invalid, or the bound is below the plans' overall.
    """

    instance: Instance
    schedule: Schedule
    plans: Sequence[Plan]
    bound: float | None = None
    target_gap: float = DEFAULT_GAP
    objective: float | None = None
    objective_status: str | None = None
    improved_on_start: bool | None = None
    timed_out: bool = False
    interrupted: bool = False
    notes: tuple[str, ...] = ()
    seconds: float = field(default=0.0, compare=False)
    statistics: Mapping[str, float] = field(default_factory=dict, compare=False)
    trace: tuple[Milestone, ...] = field(default=(), compare=False)
    improvement: Improvement | None = field(default=None, compare=False)
    bounds_own_schedule: bool = field(default=False, compare=False)
    changes: tuple[Revision, ...] | None = field(default=None, compare=False)
    risk: Risk = NEUTRAL
    before_after: BeforeAfter = field(default=BeforeAfter(), compare=False)
    flight_numbers: Mapping[Flight, str] = field(default_factory=dict, compare=False)
    extension: Extension | None = None
    breakdowns: tuple[Breakdown, ...] = field(init=False)
    extra_costs: tuple[float, ...] = field(init=False)

    def __post_init__(self) -> None:
        scenarios = checks.typed(Instance, self.instance, "instance").scenarios
        breakdowns = []
        assign(self, plans=checks.listed(self.plans, "plans"))
        if len(self.plans) != len(scenarios):
            raise InputError(f"there are {len(self.plans)} plans for {len(scenarios)} scenarios")
        for i, (scenario, plan) in enumerate(zip(scenarios, self.plans, strict=True)):
            with located(f"plans[{i}]"):
                breakdowns.append(price(self.instance, self.schedule, scenario, plan))
        assign(self, breakdowns=tuple(breakdowns), extra_costs=self._extra_costs())
        if self.bound is not None:
            worth = self.risk_adjusted
            if self.bound < worth - max(CENT, GAP_SLACK * abs(worth)):
                raise InputError(f"the bound {self.bound} is below the valid plans' overall, {worth}")
            may_earn_more = self.extension is not None  # than the cargo pays, since its costs may be negative
            bound = max(self.bound if may_earn_more else capped(self.instance, self.bound), worth)
            assign(self, bound=bound if math.isfinite(bound) else None)

    def _extra_costs(self) -> tuple[float, ...]:
        if self.extension is None:
            return (0.0,) * (1 + len(self.plans))
        costs = [extra_cost(self.extension, self.instance, self.schedule)]
        for i, pair in enumerate(zip(self.instance.scenarios, self.plans, strict=True)):
            with located(f"plans[{i}]"):
                costs.append(extra_cost(self.extension, self.instance, self.schedule, *pair))
        return tuple(costs)

    def amended(self, **details: Any) -> "Result":
        """A copy with other remarks, such as `notes` or `seconds`, without pricing the plans again."""
        assert not details.keys() & {"instance", "schedule", "plans", "bound", "extension", "breakdowns", "extra_costs"}
        assert self.bound is None or details.get("risk", self.risk) == self.risk, "the bound is for another objective"
        return unchecked(Result, **{**vars(self), **details})

    @property
    def first_stage_cost(self) -> float:
        """The scheduled crews, in USD."""
        return self.breakdowns[0].first_stage_cost + self.extra_costs[0]

    @property
    def values(self) -> tuple[float, ...]:
        """Each plan's value in USD, before the first-stage cost."""
        return tuple(money.value - extra for money, extra in zip(self.breakdowns, self.extra_costs[1:], strict=True))

    @property
    def overall(self) -> float:
        """The expected profit in USD: the plans' mean value, less the first-stage cost."""
        return self.instance.expectation(self.values) - self.first_stage_cost

    @property
    def cvar(self) -> float:
        """The mean profit of the worst `risk.tail` of the probability, in USD."""
        return self.risk.cvar(self.instance.probabilities, self.values) - self.first_stage_cost

    @property
    def risk_adjusted(self) -> float:
        """(1 − W) × `overall` + W × `cvar`, with W = `risk.weight`. It is what the two-stage methods maximise."""
        weight = self.risk.weight
        return (1 - weight) * self.overall + weight * self.cvar if weight else self.overall

    @property
    def better_plans(self) -> float:
        """With `start_from`: the USD that the plans add by having had more effort, which no change of flights earns."""
        if self.improvement is None or self.before_after.held_out:
            return 0.0
        added = self.risk_adjusted - self.improvement.given_overall - self.improvement.gain
        return added if added >= TIE_USD else 0.0

    def expected(self, figure: str) -> float:
        """The probability-weighted mean of one of the breakdowns' figures."""
        return self.instance.expectation(getattr(breakdown, figure) for breakdown in self.breakdowns)

    @property
    def gap(self) -> float | None:
        """(bound − v) / |v|, for v = `risk_adjusted`. None without a bound, or with a v of 0 that is not proved."""
        gap = math.inf if self.bound is None else relative_gap(self.risk_adjusted, self.bound)
        return gap if math.isfinite(gap) else None

    @property
    def status(self) -> str:
        """`optimal` if the proved gap is within `target_gap`, and else `feasible`."""
        return "optimal" if self.gap is not None and self.gap <= self.target_gap + GAP_SLACK else "feasible"

    def __repr__(self) -> str:
        return f"<Result: {self.status}, overall {self.overall:,.2f}, {len(self.schedule)} flights>"

    def to_dict(self) -> dict[str, Any]:
        """The result file's contents. It is a valid schedule file too."""
        figures = "first_stage_cost", "gap", "objective", "objective_status", "improved_on_start"
        course = "seconds", "statistics", "trace"
        plans = [
            {"value": value, **plan.to_dict(), "tails": self._tails(s), "breakdown": money.figures()}
            for s, (plan, value, money) in enumerate(zip(self.plans, self.values, self.breakdowns, strict=True))
        ]
        data = {
            **self.remarks(),
            **{name: files.plain(getattr(self, name)) for name in (*figures, *course)},
            "flights": files.plain(self.schedule.flights),
            "tails": self._tails(None),
            "plans": plans,
        }
        return versioned(data)

    def remarks(self) -> dict[str, Any]:
        """What `from_dict` reads beside the flights and the plans."""
        names = "status", "overall", "cvar", "risk_adjusted", "bound", "timed_out", "interrupted", "notes"
        remarks: dict[str, Any] = {"instance_digest": fingerprint(self.instance)}
        remarks |= {name: files.plain(getattr(self, name)) for name in names}
        if self.risk != NEUTRAL:
            remarks |= {"risk_weight": self.risk.weight, "risk_tail": self.risk.tail}
        if self.extension is not None:
            remarks |= {"extension": extension_name(self.extension), "extra_costs": list(self.extra_costs)}
        if self.instance.network.horizon_start:
            remarks["horizon_start"] = self.instance.network.horizon_start
        if self.improvement:
            remarks["improvement"] = files.plain(self.improvement) | {"better_plans": self.better_plans}
            remarks["before_after"] = files.plain(self.before_after)
        for flight, number in sorted(self.flight_numbers.items()):
            remarks.setdefault("flight_numbers", {}).setdefault(number, []).append(files.plain(flight))
        if self.changes is not None:
            remarks["changes"] = files.plain(self.changes)
        return remarks

    def tails(self, scenario: int | None = None) -> tuple[Tail, ...]:
        """Each aircraft's itinerary in the schedule, or in one scenario's plan, which keeps to it where it can."""
        if scenario is None:
            return route_tails(self.instance.network, self.schedule)
        own = self.instance.scenario(scenario)
        return recovered_tails(self.instance.network, self.schedule, self.plans[scenario].flights, own)

    def _tails(self, scenario: int | None) -> dict[str, list[int]]:
        flown = self.schedule if scenario is None else self.plans[scenario]
        index = {flight: i for i, flight in enumerate(flown.flights)}
        return {tail.name: [index[flight] for flight in tail.flights] for tail in self.tails(scenario)}

    @classmethod
    def load(cls, path: files.PathLike, instance: Instance, extension: Extension | None = None) -> "Result":
        """A result file's schedule and plans, validated and priced again, with its notes and its changes.

        Its bound cannot be proved again, so it is only quoted in a note. Plans for another instance are an error.
        A result that was made with an `extension` needs that again.
        """
        with located(path):
            return cls.from_dict(files.read_json(path), instance, extension)

    @classmethod
    def from_dict(cls, data: Any, instance: Instance, extension: Extension | None = None) -> "Result":
        """Like `load`, from the file's contents."""
        schedule = Schedule.from_dict(data)
        if "plans" not in data:
            raise InputError("it is a schedule without plans; `racs score -o` recovers them")
        if not is_made_for(data, instance):
            raise InputError("its plans were made for other data; `racs score -o` recovers its schedule for these")
        if "extension" in data and extension is None:
            raise InputError(
                f"it was made with the extension {data['extension']}, which only `Result.load` can be given"
            )
        risk = Risk(data.get("risk_weight", 0.0), data.get("risk_tail", DEFAULT_TAIL))
        numbers = read_numbers(data)
        result = cls(instance, schedule, read_plans(data), risk=risk, flight_numbers=numbers, extension=extension)
        if not is_as_stated(data, result):  # its remarks speak of what it was before an edit
            return result
        notes = [checks.text(note, "a note") for note in checks.listed(data.get("notes", ()), "notes")]
        bound = data.get("bound")
        if isinstance(bound, int | float):
            quoted = bound if extension else capped(instance, bound)
            stated = f"a bound of {quoted:,.2f} USD and the status {data.get('status')!r}"
            notes.append(f"The run that wrote the result stated {stated}. That was not proved again here.")
        return result.amended(
            notes=tuple(notes),
            timed_out=bool(data.get("timed_out")),
            interrupted=bool(data.get("interrupted")),
            improvement=read_improvement(data["improvement"]) if "improvement" in data else None,
            before_after=read_before_after(data.get("before_after", {})),
            changes=read_revisions(data["changes"]) if "changes" in data else None,
        )

    def save(self, path: files.PathLike) -> None:
        """Write the result file, as JSON."""
        files.write_json(path, self.to_dict())


def versioned(data: Mapping[str, Any]) -> dict[str, Any]:
    """A result file's contents under the oldest `format` whose readers would not misread them."""
    steps = (step for plan in data["plans"] for path in plan["cargo"].values() for step in path)
    is_newer = bool(data.keys() & SECOND_VERSION_KEYS) or any(isinstance(step, str) for step in steps)
    return {"format": RESULT_FORMATS[is_newer]} | {key: value for key, value in data.items() if key != "format"}


def read_plans(data: Mapping[str, Any]) -> list[Plan]:
    """Those of a result file's contents. They are not validated."""
    plans = []
    for i, plan in enumerate(checks.listed(data["plans"], "plans")):
        with located(f"plans[{i}]"):
            plans.append(Plan.from_dict(plan))
    return plans


def is_made_for(data: Mapping[str, Any], instance: Instance) -> bool:
    return data.get("instance_digest") in (None, fingerprint(instance))


def is_as_stated(data: Mapping[str, Any], result: Result) -> bool:
    """Whether a file's plans still add up to the overall that it states, if any. After an edit they seldom do."""
    stated = data.get("overall", result.overall)
    return isinstance(stated, int | float) and abs(stated - result.overall) < CENT


def without_extension(result: Result, who: str) -> Result:
    """The result, checked. `who` shows money by the instance's own rules alone."""
    if checks.typed(Result, result, "result").extension is not None:
        plain = "dataclasses.replace(result, extension=None, bound=None)"
        raise InputError(f"{who} cannot show an extension's costs; {plain} has the same plans without them")
    return result


def given_start(settings: Settings) -> Result | None:
    """The user's own start, which `policies.solve` has recovered before any method sees it."""
    return settings.start_from if isinstance(settings.start_from, Result) else None
