"""What the variants' rows say: each one's difference from the base, as a table and in sentences."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from evaluation.report.findings import HEURISTIC_NOTE
from evaluation.report.tables import COUNT, HEURISTIC, USD, Heading, Table
from evaluation.results.frames import CARRIAGE_COLUMNS
from evaluation.results.intervals import Estimate
from evaluation.results.records import Record
from evaluation.results.statistics import paired_under, records_of, verdict
from evaluation.variants.variant import BASE
from solvers.core.result import TIE_USD

if TYPE_CHECKING:
    import pandas as pd

TABLE = "what-if"
GAIN_USD = "{:+,.0f}"

Rows = Mapping[str, Sequence[Record]]  # by variant and seed


class Contrasts(NamedTuple):
    """Variants of an airline beside its base.

    Attributes:
        differences: A row for the base and for each `variant`, out of sample and in USD for one horizon. It has
            `flights`, `lease`, `overall`, `cvar` and `risk_adjusted`; the `difference` from the base in the last,
            with `low`, `high` and `verdict`; and that difference `before_lease`. `schedule_of` names the variant whose
            schedule it flies, and `own_difference` is the difference if each keeps its own schedule and plans.
        table: The same with its notes, and the methods `markdown`, `latex` and `csv`.
        conclusions: What each difference means, in sentences.
        results: Every row, as `compare` gives them, with the variant as its `policy`. Each keeps its own schedule.
    """

    differences: "pd.DataFrame"
    table: Table
    conclusions: Sequence[str]
    results: "pd.DataFrame"


def contrasts(results: "pd.DataFrame") -> Contrasts:
    import pandas as pd  # slow to import, and most commands need no table

    own: dict[str, list[Record]] = {}
    for record in records_of(results):
        own.setdefault(str(record.policy), []).append(record)
    sources = _sources(own)
    flown = {name: _flying(own, name, source) for name, source in sources.items()}
    found = pd.DataFrame([{"variant": name, "schedule_of": sources[name], **_row(name, own, flown)} for name in own])
    sentences = [" ".join(_sentences(row, own)) for row in found.itertuples()]
    return Contrasts(found, _table(found, list(_notes(flown))), [*filter(None, sentences)], results)


def _sources(own: Rows) -> dict[str, str]:
    """By variant: whose schedule it flies.

    A schedule that is better in sample may be worse out of sample. So a variant falls back on another's schedule if it
    would otherwise show less than that one does, though it can fly all its plans for as much. Leases do not count.
    """

    def worth(name: str, source: str) -> float:
        rows = _flying(own, name, source)
        return fmean(row.risk_adjusted + row.lease for row in rows) if rows else -np.inf

    sources = {name: name for name in own}
    for _ in own:
        for name in own:
            for other, source in list(sources.items()):
                if worth(name, sources[name]) < worth(other, source) - TIE_USD <= worth(name, source):
                    sources[name] = source
    return sources


def _flying(own: Rows, name: str, source: str) -> Sequence[Record]:
    """A variant's rows with the schedules and plans of `source`; none unless those hold for it on every seed."""
    return own[name] if name == source else _alternative(own[name], source)


def _alternative(rows: Sequence[Record], name: str) -> Sequence[Record]:
    found = [replace(row, **row.alternatives[name]) for row in rows if row.alternatives and name in row.alternatives]
    return found if len(found) == len(rows) else []


def _row(name: str, own: Rows, flown: Rows) -> dict[str, Any]:
    rows = flown[name]
    means = {key: fmean(getattr(row, key) for row in rows) for key in ("lease", "overall", "cvar", "risk_adjusted")}
    if rows[0].carriage:
        means |= {key: fmean((row.carriage or {})[key] for row in rows) for key in CARRIAGE_COLUMNS}
    figures = {"flights": fmean(len(row.flights) for row in rows), **means}
    if name == BASE.name:
        return figures

    # To take the best of several out of sample turns noise into gain. So the interval holds that without any, too.
    alone = {each: _alternative(own[each], each) for each in (name, BASE.name)}
    shown, before = (
        paired_under(rows[0].risk, list(zip(each[name], each[BASE.name], strict=True))) for each in (flown, alone)
    )
    low = float(np.minimum(shown["low"], before["low"]))
    high = float(np.maximum(shown["high"], before["high"]))
    difference = shown["difference"]
    said = "tied" if before["verdict"] == "tied" else verdict(Estimate(difference, low, high))
    if said in ("better", "worse") and len(rows) == 1 and abs(difference) < _drift(name, own):
        said = "within search noise"
    return figures | {
        "difference": difference,
        "low": low,
        "high": high,
        "verdict": said,
        "before_lease": difference + means["lease"],
        "own_difference": before["difference"],
    }


def _drift(name: str, own: Rows) -> float:
    """With one seed, it is the only sign of how unsettled the searches are."""
    return max(own[each][0].statistics["drift"] for each in (name, BASE.name))


def _sentences(row: Any, own: Rows) -> Iterator[str]:
    if row.variant != BASE.name:
        interval = f"95% interval, {row.low:+,.0f} to {row.high:+,.0f}"
        size = f"{abs(row.difference):,.0f} USD"
        said = {
            "better": f"it earns {size} more than the base ({interval})",
            "worse": f"it earns {size} less than the base ({interval})",
            "within noise": f"its difference of {row.difference:+,.0f} USD is noise: the {interval}, includes 0",
            "within search noise": f"its difference of {row.difference:+,.0f} USD may be noise, since more search "
            f"alone moved a profit by {_drift(row.variant, own):,.0f} USD. Allow more time, or more --seeds",
            "tied": "it earns the same as the base",
            "too few samples": f"there are too few scenarios to tell its {row.difference:+,.0f} USD from noise",
        }
        yield f"{row.variant}: {said[row.verdict]}."
        if row.lease:
            lease = f"{abs(row.lease):,.0f} USD of lease that it {'pays' if row.lease > 0 else 'saves'}"
            yield f"Without the {lease}, the difference is {row.before_lease:+,.0f}."
        pairs = zip(own[row.variant], own[BASE.name], strict=True)
        if row.lease > 0 and all(ours.schedule == base.schedule for ours, base in pairs):
            yield "The search found no better schedule for it than the base's; with more time it might."
        yield from own[row.variant][0].notes
    if row.schedule_of != row.variant:
        who = "The base" if row.variant == BASE.name else "It"
        yield f"{who} is shown with the schedule of {row.schedule_of!r}, since its own did worse out of sample."


def _notes(flown: Rows) -> Iterator[str]:
    first, *others = flown[BASE.name]
    rows = [row for each in flown.values() for row in each]
    scenarios = f"{len(first.values)} scenarios that no search saw"
    yield f"In USD for {first.network.horizon_h:g} h, after leases. All variants are scored on the same {scenarios}."
    if others:
        yield f"Means over {len(others) + 1} runs. The intervals cover the luck of the scenarios and of the search."
    else:
        yield (
            "The intervals cover the luck of the scenarios, and not that of the search: another run may find other "
            "schedules. With --seeds 5 or more, they cover both."
        )
    yield f"CVaR is the mean profit in the worst {100 * first.risk.tail:g}% of the probability."
    if first.risk.weight:
        weight = first.risk.weight
        yield f"The differences are in risk-adjusted profit, which is {1 - weight:g} × Overall + {weight:g} × CVaR."
    if any(row.timed_out for row in rows):
        yield "The time limit allowed less than the full effort of recovery, so all profits are somewhat low."
    for name, each in flown.items():
        penalised = sum(row.penalised_scenarios or 0 for row in each)
        if penalised:
            yield f"For {name}, {penalised} scenarios include the penalty for mandatory cargo left behind."
    yield HEURISTIC_NOTE


def _table(found: "pd.DataFrame", notes: Sequence[str]) -> Table:
    columns = {
        "variant": Heading("variant"),
        "flights": Heading("flights", COUNT),
        "partner_tonnes": Heading("partners' tonnes", "{:,.1f}"),
        "partner_cost": Heading("partners' charges", USD),
        "lease": Heading("lease", USD),
        "overall": Heading("Overall" + HEURISTIC, USD),
        "cvar": Heading("CVaR" + HEURISTIC, USD),
        "difference": Heading("difference" + HEURISTIC, GAIN_USD),
        "low": Heading("95% from", GAIN_USD),
        "high": Heading("to", GAIN_USD),
        "verdict": Heading("verdict"),
    }
    keys = [key for key in columns if key in found and (key != "lease" or found[key].any())]
    rows = list(found[keys].itertuples(index=False, name=None))
    return Table(TABLE, "What if", [columns[key] for key in keys], rows, notes)
