"""The rows of a table of bookings, with what they lack filled in."""

import operator
from collections import Counter
from collections.abc import Callable, Container, Sequence
from dataclasses import replace
from typing import Any

from racs_env.io import cargo_rows
from racs_env.io.account import counted
from racs_env.io.header import HOURS, Column, Header
from racs_env.io.import_options import ImportOptions, flag
from racs_env.io.sheet import Sheet
from racs_env.io.units import MONEY, VOLUME, WEIGHT, words_of
from racs_env.problem.bookings import Item
from racs_env.problem.network import Network
from racs_env.support import limits
from racs_env.support.errors import InputError, some, warn

COLUMNS = {
    "scenario": Column("escenario cenario", required=False),
    "item": Column(
        "id item_id shipment awb articulo artigo envio embarque pedido guia remessa carga",
        required=False,
        hints="request booking order reference ref consignment waybill air_waybill mawb hawb reserva",
        remedy="--column item=HEADER",
    ),
    **cargo_rows.COLUMNS,
    "ready": Column(
        "available listo lista disponible disponibilidad pronto pronta disponivel",
        HOURS,
        required=False,
        hints="release earliest earliest_departure earliest_pickup pickup availability available_from ready_from",
        remedy="--window-h H",
    ),
    "due": Column(
        "deadline vence vencimiento vencimento plazo prazo limite entrega",
        HOURS,
        hints="latest latest_arrival latest_delivery delivery delivery_deadline required_delivery deliver_by due_by",
        remedy="--window-h H",
        at="destination",
    ),
    "window_h": Column("", HOURS, required=False, instead_of=["due"]),
    "weight_kg": Column("weight peso", WEIGHT, hints="wt wgt kg kgs kilos lb lbs tons tonnes"),
    "volume_m3": Column("volume volumen", VOLUME, hints="vol cbm m3", remedy="--density-kg-m3 D"),
    "density_kg_m3": Column("densidad densidade", WEIGHT.per(VOLUME), required=False, instead_of=["volume_m3"]),
    "income_usd": Column("income revenue ingreso ingresos receita", MONEY, remedy="--rate-usd-kg R"),
    "rate_usd_kg": cargo_rows.RATE._replace(instead_of=["income_usd"]),
    "mandatory": Column("obligatorio obligatoria obrigatorio obrigatoria", required=False),
    "probability": Column("prob probabilidad probabilidade", ("%",), required=False),
    "late_crew_factor": Column("", (), required=False),
}
CHARGEABLE = Column("chargeable", WEIGHT, required=False)  # only where the user names it
MIDNIGHT_RULE = "A date without a time is 00:00 of that day, for `due` too: add 23:59 to allow the whole day"
_SUPPLIED = {"due": "window_h", "volume_m3": "density_kg_m3", "income_usd": "rate_usd_kg"}  # by which option

Figures = Sequence[Any]  # by row: a number, or None where there is none


class BookingRows:
    """Lists with an entry for each row of the `sheet`. Those at the positions in `kept` are complete and agree.

    Raises:
        InputError: With all the table's problems.
    """

    def __init__(self, source: Any, network: Network, options: ImportOptions) -> None:
        self.options, self.sheet = options, (sheet := _open(source, options))
        if not len(sheet):
            sheet.problems.check()
            raise InputError("there are no bookings below the header")
        self.scenarios = sheet.texts("scenario", blanks="scenario" not in sheet)
        self.routes = cargo_rows.read_routes(sheet, network, skip_outside=options.skip_outside)
        self.ids = self._ids()
        self.ready_h, self.due_h = self._windows()
        self.weight_kg = sheet.amounts("weight_kg")
        self.volume_m3, self.income_usd = self._volumes(), self._incomes()
        self.mandatory = sheet.flags("mandatory")
        self.probability, self.late_crew_factor = map(self._by_scenario, ("probability", "late_crew_factor"))
        self._check_items()
        self.kept = cargo_rows.kept_rows(sheet, options, self.routes, self.weight_kg)
        if "item" not in sheet:
            self._assume("each row is an item, named by its number, since no column has ids (--column item=HEADER)")
        if "ready" not in sheet and not (options.window_h and "due" in sheet):
            self._assume("all is ready at hour 0, since no column says when (--column ready=HEADER)")

    def item(self, i: int) -> Item:
        origin, destination = self.routes[i] or ("", "")
        return Item(self.ids[i], origin, destination, self.ready_h[i], self.due_h[i])

    def _assume(self, what: str) -> None:
        """What nobody asked for gets a warning too."""
        self.sheet.account.assumed.append(what)
        warn(what)

    def _ids(self) -> list[str]:
        sheet = self.sheet
        if "item" in sheet:
            ids = sheet.texts("item")
        else:
            ids = [f"row {sheet.row(i)}" for i in range(len(sheet))]
            if "scenario" in sheet:
                sheet.problems.add("missing column 'item', which scenarios need; name it with --column item=HEADER")
        if self.options.pieces:
            seen, later = Counter[tuple[str, str]](), []
            for i, key in enumerate(zip(self.scenarios, ids.copy(), strict=True)):
                seen[key] += 1
                if key[1] and seen[key] > 1:
                    ids[i] = f"{key[1]}#{seen[key]}"
                    later.append(ids[i])
            if later:
                sheet.account.assumed.append(f"a row that repeats an id is a further piece: {some(later)} (--pieces)")
        inside = {item for item, route in zip(ids, self.routes, strict=True) if route}
        limits.check_demand(len(inside), len(set(self.scenarios)))
        return ids

    def _windows(self) -> tuple[Figures, Figures]:
        sheet, window_h = self.sheet, self.options.window_h
        self.start, (given_ready, given_due) = sheet.hours("ready", "due", blanks=window_h is not None)
        ready = self._filled("ready", given_ready, lambda i: max((given_due[i] or 0) - window_h, 0) if window_h else 0)
        windows = self._figure("window_h", sheet.amounts("window_h", blanks=window_h is not None))
        due = self._filled("due", given_due, lambda i: _known(operator.add, ready[i], windows[i]))
        self._tell("due", "window_h", f"due is {window_h or 0:g} h after ready")
        if window_h and "due" in sheet:
            self._tell("ready", "", f"ready is {window_h:g} h before due, or at hour 0,")
        return ready, due

    def _volumes(self) -> Figures:
        sheet, given = self.sheet, self.options.density_kg_m3
        densities = self._figure("density_kg_m3", sheet.amounts("density_kg_m3", blanks=given is not None))
        for i in (i for i, density in enumerate(densities) if density == 0):
            sheet.refuse(i, "it must be above 0", "density_kg_m3")
        self._tell("volume_m3", "density_kg_m3", f"{given or 0:g} kg fill a m³")
        volumes = sheet.amounts("volume_m3", blanks=given is not None)
        return self._filled(
            "volume_m3", volumes, lambda i: _known(operator.truediv, self.weight_kg[i], densities[i] or None)
        )

    def _incomes(self) -> Figures:
        sheet, given = self.sheet, self.options.rate_usd_kg
        basis = "chargeable_kg" if "chargeable_kg" in sheet else "weight_kg"
        weights = sheet.amounts(basis) if "chargeable_kg" in sheet else self.weight_kg
        rates = self._figure("rate_usd_kg", cargo_rows.read_rates(sheet, basis, blanks=given is not None))
        if "rate_usd_kg" in sheet and basis in sheet:
            sheet.account.converted.append(f"income is {sheet.title('rate_usd_kg')!r} × {sheet.title(basis)!r}")
        self._tell("income_usd", "rate_usd_kg", f"a kg pays {given or 0:g} USD")
        incomes = sheet.amounts("income_usd", blanks=given is not None)
        return self._filled("income_usd", incomes, lambda i: _known(operator.mul, weights[i], rates[i]))

    def _figure(self, name: str, values: Figures) -> Figures:
        """A column's values, with the option of that name for its gaps."""
        return self._filled(name, values, lambda _: getattr(self.options, name))

    def _filled(self, name: str, values: Figures, otherwise: Callable[[int], float | None]) -> Figures:
        """A cell that is empty, unlike one that is wrong, gets another value."""
        cells = self.sheet.cells(name)
        return [otherwise(i) if cells[i] is None else value for i, value in enumerate(values)]

    def _tell(self, name: str, option: str, what: str) -> None:
        """For how many rows an option stood in for a column."""
        sheet = self.sheet
        if option and getattr(self.options, option) is None:
            return
        cells = zip(self.routes, sheet.cells(name), sheet.cells(option), strict=True)
        if count := sum(bool(route) and own is None and other is None for route, own, other in cells):
            sheet.account.assumed.append(f"{what} in {counted(count, 'row')} ({flag(option or 'window_h')})")
        elif option and option != "window_h":
            sheet.account.skipped.append(f"{flag(option)}, which no row needed")

    def _by_scenario(self, column: str) -> dict[str, float]:
        """A figure that one or more of each scenario's rows give."""
        found: dict[str, float] = {}
        for i, (name, value) in enumerate(zip(self.scenarios, self.sheet.amounts(column, blanks=True), strict=True)):
            if value is not None and found.setdefault(name, value) != value:
                self.sheet.refuse(i, f"{column} is {value:g}, but {found[name]:g} earlier in this scenario")
        return found

    def _check_items(self) -> None:
        """An item is in a scenario once, and has one route and one window in all."""
        sheet, rule = self.sheet, f". {MIDNIGHT_RULE}" * bool(self.start)
        first: dict[str, int] = {}
        first_here: dict[tuple[str, str], int] = {}
        for i, (scenario, name, route) in enumerate(zip(self.scenarios, self.ids, self.routes, strict=True)):
            if not (name and route):
                continue
            item, j, here = self.item(i), first.setdefault(name, i), first_here.setdefault((scenario, name), i)
            if None not in item and item.due_h < item.ready_h:
                early = f"item {name!r} is due {item.ready_h - item.due_h:g} h before it is ready"
                sheet.refuse(i, f"{early}{rule}")
            if j == i:
                continue
            pairs = zip(Item._fields, item, self.item(j), strict=True)
            other = next((field for field, ours, theirs in pairs if ours != theirs and None not in (ours, theirs)), "")
            unlike = f"with another {other.removesuffix('_h')} than in {sheet.place(j)}"
            if here != i:
                again = unlike if other else f"already in {sheet.place(here)}"
                advice = "--pieces takes the rows of one waybill as separate pieces"
                sheet.refuse(i, f"duplicate item {name!r}, {again}; {advice}", kind="duplicate")
            elif other:
                advice = "an item has one route and one window in all scenarios"
                sheet.refuse(i, f"duplicate item {name!r}, {unlike}; {advice}", kind="unlike")


def _open(source: Any, options: ImportOptions) -> Sheet:
    columns = {
        name: column._replace(required=False) if getattr(options, _SUPPLIED.get(name, ""), None) is not None else column
        for name, column in COLUMNS.items()
    }
    named = Header({**columns, "chargeable_kg": CHARGEABLE}, options.columns).named
    if "chargeable_kg" in named:
        columns["chargeable_kg"] = CHARGEABLE
    if "per" in (words := words_of(named.get("income_usd"))) and WEIGHT.take(words)[0][0]:
        named["rate_usd_kg"] = named.pop("income_usd")

    def most_rows(found: Container[str]) -> int:
        is_item_each = not ("scenario" in found or options.skip_outside or options.skip_bad)
        return limits.MOST_ITEMS if is_item_each else limits.MOST_SHEET_ROWS

    return Sheet(source, columns, replace(options, columns=named), "bookings", most_rows=most_rows, gather=True)


def _known(operation: Callable[[float, float], float], a: float | None, b: float | None) -> float | None:
    return None if a is None or b is None else float(f"{operation(a, b):.14g}")
