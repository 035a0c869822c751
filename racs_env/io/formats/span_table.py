"""Curfews and maintenance: spans of time at an airport, from a table or from entries such as `BOG=23:00-05:00`."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from racs_env.io.account import Account, counted, located_table
from racs_env.io.cells.kinds import Fault, as_text, as_title
from racs_env.io.formats import fleet_table
from racs_env.io.formats.schedule_table import type_named
from racs_env.io.formats.span_times import SpanTimes
from racs_env.io.grids import Grid
from racs_env.io.import_options import Conventions
from racs_env.io.network_options import is_table
from racs_env.io.tables import route_columns, unread
from racs_env.io.tables.conversion import Conversion
from racs_env.io.tables.header import HOURS, Column, Header
from racs_env.io.tables.input_table import Field
from racs_env.io.tables.reader import TableReader
from racs_env.problem.network import Network
from racs_env.support import limits
from racs_env.support.errors import InputError, located, some, warn

_WHAT = "curfew closed closure night maintenance check slot"
COLUMNS = {
    "airport": route_columns.AIRPORT,
    "days": Column("day weekday weekdays nights date dia dias fecha data", at="airport"),
    "from": Column(
        "start starts begin begins close closes desde inicio", HOURS, required=True, qualifiers=_WHAT, at="airport"
    ),
    "to": Column("end ends until finish open opens reopens hasta fin fim ate", HOURS, qualifiers=_WHAT, at="airport"),
    "duration": Column("length duracion duracao", HOURS, hints="hours", instead_of=["to"], positive=True),
    "span": Column("curfew closed window horario", instead_of=["from", "to"]),
}
_ENTRY = re.compile(r"(?:(?P<kind>[^@=]+)@)?(?P<airport>[^@=]+?)(?:=| from | (?=\d))(?P<span>.+)")
_BETWEEN = re.compile(r"\.\.|[–—]| - | to | until | a ")
_HYPHEN = re.compile(
    r"(.*?\d[:h.]\d\d(?: ?[a-zA-Z]+)?|\d+(?: ?[a-zA-Z]+)?)-(.+)"
)  # after a time, and not within a date


class Span(NamedTuple):
    aircraft_type: str  # empty for a curfew
    airport: str
    from_h: float
    to_h: float


class SpanHeader(Header):
    """`entry_flag` takes entries like `example`, and each span is a `noun`. If it `is_nightly`, a time needs no day."""

    most_rows = limits.MOST_SPANS
    entry_flag: str
    example: str
    noun: str
    is_nightly: bool


class CurfewHeader(SpanHeader):
    kind = records = "curfews"
    columns = COLUMNS
    prefix = "curfews."
    sheet_flag = "--curfews-sheet"
    entry_flag = "--curfew"
    example = "BOG=23:00-05:00"
    noun = "closure"
    is_nightly = True


class MaintenanceHeader(SpanHeader):
    kind = "maintenance"
    records = "stays"
    columns = COLUMNS | {
        "aircraft_type": fleet_table.COLUMNS["aircraft_type"]._replace(required=False, hints="aircraft fleet"),
        "count": fleet_table.COLUMNS["count"],
    }
    prefix = "maintenance."
    sheet_flag = "--maintenance-sheet"
    entry_flag = "--maintenance"
    example = "B767-300F@MIA=Sat 06:00..Sun 06:00"
    noun = "stay"
    is_nightly = False


def read_spans(
    entries: Sequence[Any], kind: type[SpanHeader], network: Network, conventions: Conventions, account: Account
) -> list[Span]:
    """Each time that they fall within the horizon. An entry that is typed is read as a table of one row."""
    spans = []
    for entry in entries:
        if is_table(entry):
            with located_table(entry, kind.kind):
                table = TableReader(entry, kind(conventions))
                spans += _of_table(table, network, is_nightly=kind.is_nightly)
                account.include(table.account, kind.kind)
        else:
            with located(f"{kind.entry_flag} {entry!r}"):
                table = TableReader(_as_grid(str(entry), kind), kind(Conventions(dates=conventions.dates)))
                spans += _of_table(table, network, is_nightly=kind.is_nightly)
                account.converted += table.account.converted
    by_place: dict[str, list[Span]] = {}
    for span in spans:
        by_place.setdefault(f"{span.aircraft_type} at {span.airport}".removeprefix(" at "), []).append(span)
    for place, own in by_place.items():
        hours = some([f"{span.from_h:g}–{span.to_h:g}" for span in own], 3)
        account.totals.append(f"{place}: {counted(len(own), kind.noun)}, in the hours {hours}")
    return spans


def _as_grid(entry: str, kind: type[SpanHeader]) -> Grid:
    match = _ENTRY.fullmatch(entry.strip())
    if not match or (match["kind"] and "aircraft_type" not in kind.columns):
        raise InputError(f"expected a table's file, or an entry such as {kind.example!r}")
    cells = {"airport": match["airport"], "span": match["span"], "aircraft_type": match["kind"]}
    given = {title: cell.strip() for title, cell in cells.items() if cell}
    return Grid(iter([(0, list(given)), (1, list(given.values()))]), line="entry")


def _of_table(table: TableReader, network: Network, *, is_nightly: bool) -> list[Span]:
    airports = route_columns.read_airports(table, network)
    kinds = _types(table, network) if "aircraft_type" in table.header.columns else [""] * len(table)
    counts = fleet_table.read_counts(table)
    _split_spans(table)
    hours = SpanTimes(table, network, airports, is_nightly=is_nightly).hours
    suspects = {"dates or figures": unread.has_figures, "marks": unread.has_marks, "days": unread.has_days}
    kept = table.finish({"aircraft_type": unread.has_types}, suspects)
    limits.at_most(sum(counts[i] * len(hours[i]) for i in kept), limits.MOST_SPANS, "closures and stays", "the table")
    spans = [Span(kinds[i], airports[i], *span) for i in kept for span in hours[i] for _ in range(counts[i])]
    table.account.skip([table.numbers[i] for i in kept if not hours[i]], "row", " outside the horizon")
    if not spans:
        outside = f"nothing of it is within the {network.horizon_h:g} h of the horizon; check its dates, and --start"
        if table.grid.line == "entry":
            raise InputError(outside)
        warn(outside)
    return spans


def _types(table: TableReader, network: Network) -> list[Any]:
    """A fleet of one type need not be named."""
    names = list(network.type_index)
    if "aircraft_type" not in table and len(names) > 1:
        table.complaints.add(f"say which of {some(names)} it is for, in a column 'aircraft_type' or before an @")
    kinds = table.read("aircraft_type", lambda cell: type_named(as_text(cell), network, table), blanks=len(names) == 1)
    return [kind or names[0] for kind in kinds]


def _split_spans(table: TableReader) -> None:
    """Make two columns of one that has `23:00-05:00`."""

    def ends(cell: Any) -> Sequence[Any]:
        text = re.sub(r"(?i) ?\b(local|lt)$", "", as_title(cell))
        hyphened = _HYPHEN.fullmatch(text)
        parts = _BETWEEN.split(text) if _BETWEEN.search(text) or not hyphened else hyphened.groups()
        if len(parts) != 2:
            return [Fault(f"{text!r} is not a span of time, as 23:00-05:00 and Sat 06:00..Sun 06:00 are")] * 2
        return [part.strip() or None for part in parts]

    spans = table.fields.get("span")
    if spans:
        for k, name in enumerate(("from", "to")):
            table.fields[name] = Field(spans.title, [ends(cell)[k] for cell in spans.cells])
            table.conversions[name] = Conversion(table, name, table.conversions)
