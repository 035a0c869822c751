"""Instances with known values, under stable names, for regression tests. `docs/instances.md` lists them."""

from dataclasses import dataclass, replace
from pathlib import Path

from racs_env.problem.instance import Instance
from racs_env.problem.plan import Plan
from racs_env.problem.schedule import Schedule
from racs_env.rules import price
from racs_env.support import checks, files
from racs_env.support.errors import located

SMALL = (
    "retiming-rules",
    "one-aircraft",
    "two-aircraft",
    "mixed-fleet",
    "mandatory-holding",
    "sparse-off-grid",
    "slots-ends-fees",
)
BY_TYPE = ("fleet-networks",)  # small too, but in `racs-instance/2`
WITH_RULES = ("partners", "disruptions", "timetable-rules", "repeating")  # likewise, in `racs-instance/3`
THESIS_SIZE = ("d1s30", "d2s30", "d2s30-volatile", "d3s30", "d5s30")
NAMES = SMALL + THESIS_SIZE + BY_TYPE + WITH_RULES

FOLDER = Path(__file__).parent / "data"


@dataclass(frozen=True)
class Case:
    """An instance with known values, in USD, for regression tests.

    Attributes:
        name: As `load` takes it.
        instance: The problem.
        proven: Whether every value is optimal to the cent. Otherwise a valid plan may beat it.
        best_overall: The best two-stage value that is known.
        best_schedule: A schedule that has it.
        schedule: Another schedule, to test recovery on.
        schedule_overall: Its overall.
        schedule_values: Its recovered value in each scenario.
        schedule_values_proven: Whether those are optimal.
        mean_scenario_value: The value of Naive's own model, if it is known.
        best_plans: Plans that earn `best_overall`, where they ship with RACS.
        schedule_plans: Plans that earn `schedule_values`, likewise.
        risk_weight: The W for which the case has an optimum with risk, if it has one.
        risk_tail: Its A.
        best_risk_adjusted: That optimum.
        best_risk_schedule: A schedule that has it.
    """

    name: str
    instance: Instance
    proven: bool
    best_overall: float
    best_schedule: Schedule
    schedule: Schedule
    schedule_overall: float
    schedule_values: tuple[float, ...]
    schedule_values_proven: bool
    mean_scenario_value: float | None
    best_plans: tuple[Plan, ...] | None = None
    schedule_plans: tuple[Plan, ...] | None = None
    risk_weight: float | None = None
    risk_tail: float | None = None
    best_risk_adjusted: float | None = None
    best_risk_schedule: Schedule | None = None


def load(name: str, *, records: bool = True) -> Case:
    """A shipped case. Its reference values come from a separate implementation of the rules.

    Args:
        name: One of `NAMES`.
        records: Replace any value that RACS has beaten by the price of the shipped plans that beat it.

    Returns:
        The case.

    Raises:
        InputError: If there is no such case.
    """
    case = read(FOLDER / f"{checks.known(name, NAMES, 'case')}.json")
    best = FOLDER / f"{name}.best-plans.json"
    if records and best.exists():
        schedule, plans, _, overall = _record(case.instance, best)
        case = replace(case, best_schedule=schedule, best_plans=plans, best_overall=overall)
    recovered = FOLDER / f"{name}.schedule-plans.json"
    if records and recovered.exists():
        _, plans, values, overall = _record(case.instance, recovered)
        case = replace(case, schedule_plans=plans, schedule_values=values, schedule_overall=overall)
    return case


def _record(instance: Instance, path: Path) -> tuple[Schedule, tuple[Plan, ...], tuple[float, ...], float]:
    """A result file's schedule and plans, and their values and overall to the cent."""
    data = files.read_json(path)
    schedule = Schedule.from_dict(data)
    plans = tuple(map(Plan.from_dict, data["plans"]))
    priced = [price(instance, schedule, *pair) for pair in zip(instance.scenarios, plans, strict=True)]
    expected = instance.expectation(money.value for money in priced)
    values = tuple(round(money.value, 2) for money in priced)
    return schedule, plans, values, round(expected - priced[0].first_stage_cost, 2)


def read(path: files.PathLike) -> Case:
    """A case of your own.

    Args:
        path: `NAME.json`, with `NAME.schedule.json` and `NAME.expected.json` beside it.

    Returns:
        The case.

    Raises:
        InputError: If a file is missing or malformed.
    """
    path = Path(path)
    instance = Instance.load(path)
    schedule = Schedule.load(path.with_suffix(".schedule.json"))
    expected = path.with_suffix(".expected.json")
    with located(expected):
        required = "proven", "best_overall", "best_schedule", "schedule_overall", "schedule_values"
        risk = "risk_weight", "risk_tail", "best_risk_adjusted"
        optional = "schedule_values_proven", "mean_scenario_value", "best_risk_schedule", *risk
        known = checks.keys(files.read_json(expected), required, optional)
        return Case(
            name=path.stem,
            instance=instance,
            proven=known["proven"],
            best_overall=known["best_overall"],
            best_schedule=Schedule(known["best_schedule"]),
            schedule=schedule,
            schedule_overall=known["schedule_overall"],
            schedule_values=tuple(known["schedule_values"]),
            schedule_values_proven=known.get("schedule_values_proven", known["proven"]),
            mean_scenario_value=known.get("mean_scenario_value"),
            best_risk_schedule=Schedule(known["best_risk_schedule"]) if "best_risk_schedule" in known else None,
            **{name: known.get(name) for name in risk},
        )
