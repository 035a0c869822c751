"""Bookings: a row for each item and scenario. What a row lacks is filled in."""

import math
import operator
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from racs_env.io.account import counted
from racs_env.io.cells import times
from racs_env.io.cells.kinds import as_mark, as_text
from racs_env.io.cells.units import MONEY, SHARE, VOLUME, WEIGHT, take, words_of
from racs_env.io.import_options import ImportOptions, flag
from racs_env.io.tables import route_columns, unread
from racs_env.io.tables.finding import TOTAL
from racs_env.io.tables.header import HOURS, Column, Header, ignoring
from racs_env.io.tables.input_table import IGNORED, Field
from racs_env.io.tables.reader import TableReader
from racs_env.io.tables.time_columns import TimeColumns
from racs_env.io.wrapping import are_another_round, wrapped
from racs_env.problem.bookings import Item
from racs_env.problem.network import Network
from racs_env.support import limits
from racs_env.support.errors import InputError, some
from racs_env.support.spelling import fold

RATE = Column("tarifa yield", (MONEY, WEIGHT), hints="freight_rate sell_rate price_per")
COLUMNS = {
    "scenario": Column("escenario cenario"),
    "item": Column(
        "id item_id shipment awb articulo artigo envio embarque pedido guia remessa carga",
        hints="request booking order reference ref consignment waybill air_waybill mawb hawb reserva",
    ),
    **route_columns.COLUMNS,
    "ready": Column(
        "available listo lista disponible disponibilidad pronto pronta disponivel",
        HOURS,
        hints="release earliest earliest_departure earliest_pickup pickup availability available_from ready_from",
        remedy="--window-h H",
        at="origin",
    ),
    "due": Column(
        "deadline vence vencimiento vencimento plazo prazo limite entrega",
        HOURS,
        required=True,
        hints="latest latest_arrival latest_delivery delivery delivery_deadline required_delivery deliver_by due_by",
        remedy="--window-h H",
        at="destination",
    ),
    "window": Column("", HOURS, instead_of=["due"]),
    "weight": Column("peso", (WEIGHT,), required=True, hints="wt wgt kg kgs kilos lb lbs tons tonnes", adds_up=True),
    "chargeable": Column("chargeable_weight chargeable_wt peso_cobrable peso_tarifavel", (WEIGHT,), adds_up=True),
    "volume": Column("volumen", (VOLUME,), required=True, hints="vol cbm m3", remedy="--density-kg-m3 D", adds_up=True),
    "density": Column("densidad densidade", (WEIGHT, VOLUME), instead_of=["volume"], positive=True),
    "income": Column(
        "revenue ingreso ingresos receita", (MONEY,), required=True, remedy="--rate-usd-kg R", adds_up=True
    ),
    "rate": RATE._replace(hints=f"{RATE.hints} income revenue ingreso receita", instead_of=["income"]),
    "mandatory": Column("must_go must_ride must_fly obligatorio obligatoria obrigatorio obrigatoria"),
    "probability": Column("prob probabilidad probabilidade", (SHARE,)),
    "late_crew_factor": Column("", ()),
}

Amounts = Sequence[Any]  # by row: a number, or None where there is none


class BookingHeader(Header):
    kind = records = "bookings"
    columns = COLUMNS
    most_rows = limits.MOST_SHEET_ROWS

    def __init__(self, options: ImportOptions) -> None:
        super().__init__(options)
        words = words_of(self.named.get("income", ""))
        if "per" in words and take((WEIGHT,), words)[0]:
            self.named["rate"] = self.named.pop("income")

    def row_limit(self, titles: Sequence[str]) -> int:
        """Where every row is an item, there may be no more rows than items."""
        may_skip = self.conventions.skip_outside or self.conventions.skip_bad or self.conventions.skip_rows
        return self.most_rows if may_skip or "scenario" in self.found(titles) else limits.MOST_ITEMS


def read_rates(table: TableReader, weight: str, *, blanks: bool) -> Amounts:
    """In USD for each kg. `weight` is a column that has been read: beside pounds, a bare rate may be for either."""
    rates = table.amounts("rate", blanks=blanks)
    weights = {unit.name for unit in table.units(weight, WEIGHT) if unit} - {"kg"}
    if weights and None in table.units("rate", WEIGHT):
        table.doubt("rate", f"it may be for each kg or each {min(weights)}; say which, as in --unit rate=USD/kg")
    return rates


class BookingRows:
    """Lists with an entry for each row of the `table`. Those at the positions in `kept` are complete and agree.

    Raises:
        InputError: With all the table's problems.
    """

    def __init__(self, source: Any, network: Network, options: ImportOptions) -> None:
        self.options = options
        self.network = network
        self.horizon_h = network.horizon_h
        self.table = table = TableReader(source, BookingHeader(options))
        self.routes = route_columns.read_routes(table, network, skip_outside=options.skip_outside)
        self.scenarios = self._scenarios()
        self.ids = self._ids()
        self.time_columns = TimeColumns(table)
        self.start = self.time_columns.start(network.start_time)
        self.ready_h, self.due_h = self._within_round(*self._windows())
        self.weight_kg = table.amounts("weight", blanks=False)
        self.volume_m3 = self._volumes()
        self.income_usd = self._incomes()
        self.mandatory = table.read("mandatory", as_mark)
        self.probability = self._by_scenario("probability")
        self.late_crew_factor = self._by_scenario("late_crew_factor")
        route_columns.leave_outside(table, self.routes, self.weight_kg)
        self._leave_out_idle_rows()
        self._check_items()
        like_ready = unread.has_times if options.window_h else unread.has_figures
        lookalikes = {"ready": like_ready, "probability": self._is_by_scenario, "mandatory": unread.has_marks}
        self.kept = table.finish(lookalikes, {})
        if not self.kept:
            raise InputError(f"no row is left, after {some(table.account.skipped)}")

    def item(self, i: int) -> Item:
        origin, destination = self.routes[i] or ("", "")
        return Item(self.ids[i], origin, destination, self.ready_h[i], self.due_h[i])

    def _scenarios(self) -> list[str]:
        spellings: dict[str, str] = {}

        def scenario(cell: Any) -> str:
            name = as_text(cell)
            first = spellings.setdefault(fold(name), name)
            if first != name:
                raise InputError(f"{name!r} and {first!r} may be one scenario or two; spell them alike, or rename one")
            return name

        return self.table.read("scenario", scenario, blanks=False)

    def _ids(self) -> list[str]:
        table = self.table
        ids = table.read("item", as_text, blanks=False)
        if "item" not in table:
            ids = [f"row {number}" for number in table.numbers]
            table.account.assumed.append("each row is an item, named by its number (--column item=HEADER)")
            if "scenario" in table:
                table.complaints.add("missing column 'item', which scenarios need; name it with --column item=HEADER")
        for i, name in enumerate(ids):
            if name and TOTAL.fullmatch(name.lower()):
                ignore = ignoring(f"row {table.numbers[i]}")
                table.refuse(i, f"it may be a total of other rows; rename it, or give {ignore}")
        if self.options.pieces:
            self._number_pieces(ids)
        inside = {item for item, route in zip(ids, self.routes, strict=True) if route}
        limits.check_demand(len(inside), len(set(self.scenarios)))
        return ids

    def _number_pieces(self, ids: list[str]) -> None:
        seen = Counter[tuple[str, str]]()
        later = []
        for i, (scenario, name) in enumerate(zip(self.scenarios, ids, strict=True)):
            seen[scenario, name] += 1
            if name and seen[scenario, name] > 1:
                ids[i] = f"{name}#{seen[scenario, name]}"
                later.append(ids[i])
        if later:
            self.table.account.assumed.append(f"a row that repeats an id is a further piece: {some(later)} (--pieces)")

    def _windows(self) -> tuple[Amounts, Amounts]:
        table = self.table
        columns = self.time_columns
        window_h = self.options.window_h
        columns.check_clocks(["ready", "due"])
        blanks = window_h is not None
        given_ready = columns.hours("ready", self.start, self.horizon_h, blanks=blanks)
        given_due = columns.hours("due", self.start, self.horizon_h, blanks=blanks, day_h=self._due_time_h())
        windows = self._filled("window", table.amounts("window", blanks=blanks), lambda _: window_h)
        first_h = -math.inf if self.network.repeats else 0

        def before_due(i: int) -> float:
            return max(given_due[i] - window_h, first_h) if window_h and given_due[i] is not None else 0

        ready = self._filled("ready", given_ready, before_due)
        due = self._filled("due", given_due, lambda i: _known(operator.add, ready[i], windows[i]))
        if window_h:
            self._tell("due", "window", f"due is {window_h:g} h after ready")
        if window_h and "due" in table:
            self._tell("ready", "", f"ready is {window_h:g} h before due, or at hour 0,")
        elif "ready" not in table:
            table.account.assumed.append("all is ready at hour 0, since no column says when (--column ready=HEADER)")
        return ready, due

    def _within_round(self, ready: Amounts, due: Amounts) -> tuple[Amounts, Amounts]:
        """Where the network repeats, the cargo of any one round stands for that of every other."""
        known = [i for i, route in enumerate(self.routes) if route and None not in (ready[i], due[i])]
        if not are_another_round((ready[i] for i in known), self.network):
            return ready, due
        ready = list(ready)
        due = list(due)
        moved = [i for i in known if not 0 <= ready[i] < self.horizon_h]
        for i in moved:
            window_h = due[i] - ready[i]
            ready[i] = wrapped(ready[i], self.network)
            due[i] = ready[i] + window_h
        rows = counted(len(moved), "row")
        self.table.account.converted.append(f"{rows} ready outside the horizon, to the same time of the round")
        return ready, due

    def _due_time_h(self) -> float:
        """The hour of its day at which a date without a time is due."""
        table = self.table
        is_plans_cargo = {"outcome", "delivered"} <= {field.title for field in table.others}  # as RACS writes it
        given = self.options.due_time or ("00:00" if is_plans_cargo else None)
        timeless = self.time_columns.timeless("due") if None in table.cells("due_time") else set()
        # Where a workbook's dates were made text, those at 00:00 may have lost their time.
        are_cut = table.grid.name and str in map(type, timeless) and len(timeless) < len(table.distinct("due"))
        if timeless:
            table.account.assumed.append(f"a date without a time is due at {given or '24:00'} (--due-time)")
        if timeless and given is None and (are_cut or self.time_columns.midnights("due")):
            doubt = "it has dates that may stand for 00:00, or for the whole day"
            table.doubt("due", f"{doubt}; give --due-time 00:00 or --due-time 24:00")
        return times.time_of_day(given or "24:00").hours

    def _volumes(self) -> Amounts:
        given = self.options.density_kg_m3
        blanks = given is not None
        densities = self._filled("density", self.table.amounts("density", blanks=blanks), lambda _: given)
        if given is not None:
            self._tell("volume", "density", f"{given:g} kg fill a m³")
        volumes = self.table.amounts("volume", blanks=blanks)
        return self._filled("volume", volumes, lambda i: _known(operator.truediv, self.weight_kg[i], densities[i]))

    def _incomes(self) -> Amounts:
        table = self.table
        given = self.options.rate_usd_kg
        basis = self._rated_weight()
        weights = self.weight_kg if basis == "weight" else table.amounts(basis, blanks=False)
        own_rates = read_rates(table, basis, blanks=given is not None)
        rates = self._filled("rate", own_rates, lambda _: given)
        if "rate" in table and basis in table:
            table.account.converted.append(f"income is {table.fields['rate'].title!r} × {table.fields[basis].title!r}")
        if given is not None:
            self._tell("income", "rate", f"a kg pays {given:g} USD")
        incomes = table.amounts("income", blanks=given is not None)
        return self._filled("income", incomes, lambda i: _known(operator.mul, weights[i], rates[i]))

    def _rated_weight(self) -> str:
        """The column that a rate multiplies. A chargeable weight counts only where the user names it."""
        table = self.table
        if "chargeable" in table.header.named:
            return "chargeable"
        field = table.fields.get("chargeable")
        if field:
            field.role = IGNORED
            if "rate" in table:
                choice = table.header.choice("chargeable", field.title)
                table.doubt(field, f"is the rate for this weight? Give {choice}")
        return "weight"

    def _filled(self, name: str, values: Amounts, otherwise: Callable[[int], float | None]) -> Amounts:
        """A cell that is empty, unlike one that is wrong, gets another value."""
        cells = self.table.cells(name)
        return [otherwise(i) if cell is None else values[i] for i, cell in enumerate(cells)]

    def _tell(self, name: str, stand_in: str, what: str) -> None:
        """For how many rows an option supplied what neither a column nor its stand-in has."""
        option = COLUMNS[name].option
        cells = zip(self.routes, self.table.cells(name), self.table.cells(stand_in), strict=True)
        count = sum(1 for route, own, other in cells if route and own is None and other is None)
        if count:
            self.table.account.assumed.append(f"{what} in {counted(count, 'row')} ({flag(option)})")
        elif option != "window_h":
            self.table.account.skipped.append(f"{flag(option)}, which no row needed")

    def _by_scenario(self, name: str) -> dict[str, float]:
        """A figure that one or more of each scenario's rows give."""
        found: dict[str, float] = {}
        for i, (scenario, value) in enumerate(zip(self.scenarios, self.table.amounts(name), strict=True)):
            if value is not None and found.setdefault(scenario, value) != value:
                self.table.refuse(i, f"{name} is {value:g}, but {found[scenario]:g} earlier in this scenario")
        return found

    def _leave_out_idle_rows(self) -> None:
        """Those of a scenario that cannot happen, and those of another horizon."""
        table = self.table
        rows = [i for i, route in enumerate(self.routes) if route]
        impossible = {i for i in rows if self.probability.get(self.scenarios[i]) == 0}
        table.leave_out(impossible, "in scenarios of probability 0")
        windows = ((i, self.ready_h[i], self.due_h[i]) for i in rows if i not in impossible)
        valid = ((i, ready, due) for i, ready, due in windows if None not in (ready, due) and ready <= due)
        repeats = self.network.repeats
        outside = [i for i, ready, due in valid if ready >= self.horizon_h or (ready < 0 and (due <= 0 or repeats))]
        kg = sum(self.weight_kg[i] or 0 for i in outside)
        names = some(list(dict.fromkeys(str(self.ids[i]) for i in outside)))
        where = "ready in another round than the first" if repeats else "wholly outside the horizon"
        table.leave_out(outside, f"of {kg:,.0f} kg {where} (--start): {names}")

    def _check_items(self) -> None:
        """An item is in a scenario once, and has one route and one window in all."""
        table = self.table
        first: dict[str, int] = {}
        first_here: dict[tuple[str, str], int] = {}
        for i, (scenario, name, route) in enumerate(zip(self.scenarios, self.ids, self.routes, strict=True)):
            if not (name and route) or i in table.complaints.excused:
                continue
            ready = self.ready_h[i]
            due = self.due_h[i]
            if None not in (ready, due) and due < ready:
                table.refuse(i, f"item {name!r} is due {ready - due:g} h before it is ready")
            elif self.mandatory[i] and self.weight_kg[i] and (due or 0) > self.horizon_h and not self.network.repeats:
                late = f"item {name!r} is mandatory, but is due only after the horizon, and so may fly in the next"
                table.refuse(i, f"{late}; clear its mark, or make it due within the {self.horizon_h:g} h")
            earlier = first.setdefault(name, i)
            here = first_here.setdefault((scenario, name), i)
            if here != i:
                advice = "--pieces takes the rows of one waybill as separate pieces"
                table.refuse(i, f"duplicate item {name!r}, already in {table.place(here)}; {advice}")
            elif earlier != i and table.complaints.rows.isdisjoint((i, earlier)) and self.item(i) != self.item(earlier):
                advice = "an item has one route and one window in all scenarios"
                table.refuse(i, f"item {name!r} has another route or window in {table.place(earlier)}; {advice}")

    def _is_by_scenario(self, field: Field) -> bool:
        pairs = {pair for pair in zip(self.scenarios, field.cells, strict=True) if pair[1] is not None}
        return len(field.distinct) > 1 and len(pairs) == len(set(self.scenarios)) and unread.has_numbers(field)


def _known(operation: Callable[[float, float], float], a: float | None, b: float | None) -> float | None:
    return None if a is None or b is None else float(f"{operation(a, b):.14g}")
