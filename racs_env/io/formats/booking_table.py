"""The rows of a table of bookings, with what they lack filled in."""

import operator
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from racs_env.io.account import counted
from racs_env.io.cells import times
from racs_env.io.cells.kinds import as_text
from racs_env.io.cells.units import MONEY, SHARE, VOLUME, WEIGHT, take, words_of
from racs_env.io.import_options import ImportOptions, flag
from racs_env.io.rates import RATE, read_rates
from racs_env.io.tables import route_columns, unread
from racs_env.io.tables.finding import TOTAL
from racs_env.io.tables.header import HOURS, Column, Header
from racs_env.io.tables.input_table import IGNORED, Field
from racs_env.io.tables.reader import Sheet, grids_of
from racs_env.io.tables.time_columns import TimeColumns
from racs_env.problem.bookings import Item
from racs_env.problem.network import Network
from racs_env.support import limits
from racs_env.support.errors import InputError, some
from racs_env.support.spelling import fold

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
    "density": Column("densidad densidade", (WEIGHT, VOLUME), instead_of=["volume"]),
    "income": Column(
        "revenue ingreso ingresos receita", (MONEY,), required=True, remedy="--rate-usd-kg R", adds_up=True
    ),
    "rate": RATE._replace(hints=f"{RATE.hints} income revenue ingreso receita", instead_of=["income"]),
    "mandatory": Column("must_go must_ride must_fly obligatorio obligatoria obrigatorio obrigatoria"),
    "probability": Column("prob probabilidad probabilidade", (SHARE,)),
    "late_crew_factor": Column("", ()),
}
_SUPPLIED = {"due": "window_h", "volume": "density_kg_m3", "income": "rate_usd_kg"}  # by which option

Figures = Sequence[Any]  # by row: a number, or None where there is none


class _BookingHeader(Header):
    may_skip = False

    def most_rows(self, titles: Sequence[str]) -> int:
        is_item_each = not (self.may_skip or "scenario" in self.found(titles))
        return limits.MOST_ITEMS if is_item_each else limits.MOST_SHEET_ROWS


class BookingRows:
    """Lists with an entry for each row of the `sheet`. Those at the positions in `kept` are complete and agree.

    Raises:
        InputError: With all the table's problems.
    """

    def __init__(self, source: Any, network: Network, options: ImportOptions) -> None:
        self.options = options
        self.horizon_h = network.horizon_h
        self.sheet = sheet = _open(source, options)
        if not len(sheet):
            sheet.problems.check()
            raise InputError("there are no bookings below the header")
        self.routes = route_columns.read_routes(sheet, network, skip_outside=options.skip_outside)
        self.scenarios = self._scenarios()
        self.ids = self._ids()
        self.time_columns = TimeColumns(sheet)
        self.start = self.time_columns.shared_start(options.agreed_start(network.start_time))
        self.ready_h, self.due_h = self._windows()
        self.weight_kg = sheet.amounts("weight", blanks=False)
        self.volume_m3 = self._volumes()
        self.income_usd = self._incomes()
        self.mandatory = sheet.read("mandatory", unread.mark)
        self.probability = self._by_scenario("probability")
        self.late_crew_factor = self._by_scenario("late_crew_factor")
        route_columns.leave_outside(sheet, self.routes, self.weight_kg)
        self._leave_out_idle_rows()
        self._check_items()
        like_ready = unread.has_times if options.window_h else unread.has_figures
        lookalikes = {"ready": like_ready, "probability": self._is_by_scenario, "mandatory": unread.has_marks}
        self.kept = sheet.finish(lookalikes, {})
        if not self.kept:
            raise InputError(f"no row is left, after {some(sheet.account.skipped)}")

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

        return self.sheet.read("scenario", scenario, blanks=False)

    def _ids(self) -> list[str]:
        sheet = self.sheet
        ids = sheet.texts("item", blanks=False)
        if "item" not in sheet:
            ids = [f"row {number}" for number in sheet.numbers]
            sheet.account.assumed.append("each row is an item, named by its number (--column item=HEADER)")
            if "scenario" in sheet:
                sheet.problems.add("missing column 'item', which scenarios need; name it with --column item=HEADER")
        for i, name in enumerate(ids):
            if name and TOTAL.fullmatch(name.lower()):
                sheet.refuse(
                    i, f'it may be a total of other rows; rename it, or give --ignore "row {sheet.numbers[i]}"'
                )
        if self.options.pieces:
            seen = Counter[tuple[str, str]]()
            later = []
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
        sheet = self.sheet
        columns = self.time_columns
        window_h = self.options.window_h
        columns.check_clocks(["ready", "due"])
        blanks = window_h is not None
        given_ready = columns.hours("ready", self.start, self.horizon_h, blanks=blanks)
        given_due = columns.hours("due", self.start, self.horizon_h, blanks=blanks, day_h=self._due_time_h())
        windows = self._or_option("window", "window_h")
        ready = self._filled("ready", given_ready, lambda i: max((given_due[i] or 0) - window_h, 0) if window_h else 0)
        due = self._filled("due", given_due, lambda i: _known(operator.add, ready[i], windows[i]))
        if window_h:
            self._tell("due", "window", "window_h", f"due is {window_h:g} h after ready")
        if window_h and "due" in sheet:
            self._tell("ready", "", "window_h", f"ready is {window_h:g} h before due, or at hour 0,")
        elif "ready" not in sheet:
            sheet.account.assumed.append("all is ready at hour 0, since no column says when (--column ready=HEADER)")
        return ready, due

    def _due_time_h(self) -> float:
        """The hour of its day at which a date without a time is due."""
        sheet = self.sheet
        is_plans_cargo = {"outcome", "delivered"} <= {field.title for field in sheet.others}  # as RACS writes it
        given = self.options.due_time or ("00:00" if is_plans_cargo else None)
        timeless = self.time_columns.timeless("due") if None in sheet.cells("due_time") else set()
        # Where a workbook's dates were made text, those at 00:00 may have lost their time.
        are_cut = sheet.grid.name and str in map(type, timeless) and len(timeless) < len(sheet.distinct("due"))
        if timeless:
            sheet.account.assumed.append(f"a date without a time is due at {given or '24:00'} (--due-time)")
        if timeless and given is None and (are_cut or self.time_columns.midnights("due")):
            doubt = "it has dates that may stand for 00:00, or for the whole day"
            sheet.doubt("due", f"{doubt}; give --due-time 00:00 or --due-time 24:00")
        return times.time_of_day(given or "24:00").hours

    def _volumes(self) -> Figures:
        sheet = self.sheet
        given = self.options.density_kg_m3
        densities = self._or_option("density", "density_kg_m3")
        for i, density in enumerate(densities):
            if density == 0:
                sheet.refuse(i, "it must be above 0", "density")
        if given is not None:
            self._tell("volume", "density", "density_kg_m3", f"{given:g} kg fill a m³")
        volumes = sheet.amounts("volume", blanks=given is not None)
        return self._filled(
            "volume", volumes, lambda i: _known(operator.truediv, self.weight_kg[i], densities[i] or None)
        )

    def _incomes(self) -> Figures:
        sheet = self.sheet
        given = self.options.rate_usd_kg
        basis = self._rated_weight()
        weights = self.weight_kg if basis == "weight" else sheet.amounts(basis, blanks=False)
        own_rates = read_rates(sheet, basis, blanks=given is not None)
        rates = self._filled("rate", own_rates, lambda _: given)
        if "rate" in sheet and basis in sheet:
            sheet.account.converted.append(f"income is {sheet.fields['rate'].title!r} × {sheet.fields[basis].title!r}")
        if given is not None:
            self._tell("income", "rate", "rate_usd_kg", f"a kg pays {given:g} USD")
        incomes = sheet.amounts("income", blanks=given is not None)
        return self._filled("income", incomes, lambda i: _known(operator.mul, weights[i], rates[i]))

    def _rated_weight(self) -> str:
        """The column that a rate multiplies. A chargeable weight counts only where the user names it."""
        sheet = self.sheet
        if "chargeable" in sheet.header.named:
            return "chargeable"
        field = sheet.fields.get("chargeable")
        if field:
            field.role = IGNORED
            if "rate" in sheet:
                sheet.doubt(field, f"is the rate for this weight? {sheet.header.choice('chargeable', field.title)}")
        return "weight"

    def _or_option(self, name: str, option: str) -> Figures:
        """A column's values, with an option for its gaps."""
        given = getattr(self.options, option)
        return self._filled(name, self.sheet.amounts(name, blanks=given is not None), lambda _: given)

    def _filled(self, name: str, values: Figures, otherwise: Callable[[int], float | None]) -> Figures:
        """A cell that is empty, unlike one that is wrong, gets another value."""
        cells = self.sheet.cells(name)
        return [otherwise(i) if cell is None else values[i] for i, cell in enumerate(cells)]

    def _tell(self, name: str, stand_in: str, option: str, what: str) -> None:
        """For how many rows an option supplied what neither a column nor its stand-in has."""
        cells = zip(self.routes, self.sheet.cells(name), self.sheet.cells(stand_in), strict=True)
        count = sum(bool(route) and own is None and other is None for route, own, other in cells)
        if count:
            self.sheet.account.assumed.append(f"{what} in {counted(count, 'row')} ({flag(option)})")
        elif option != "window_h":
            self.sheet.account.skipped.append(f"{flag(option)}, which no row needed")

    def _by_scenario(self, name: str) -> dict[str, float]:
        """A figure that one or more of each scenario's rows give."""
        found: dict[str, float] = {}
        for i, (scenario, value) in enumerate(zip(self.scenarios, self.sheet.amounts(name), strict=True)):
            if value is not None and found.setdefault(scenario, value) != value:
                self.sheet.refuse(i, f"{name} is {value:g}, but {found[scenario]:g} earlier in this scenario")
        return found

    def _leave_out_idle_rows(self) -> None:
        """Those of a scenario that cannot happen, and those of another horizon."""
        sheet = self.sheet
        rows = [i for i, route in enumerate(self.routes) if route]
        impossible = {i for i in rows if self.probability.get(self.scenarios[i]) == 0}
        sheet.leave_out(impossible, "in scenarios of probability 0")
        windows = ((i, self.ready_h[i], self.due_h[i]) for i in rows if i not in impossible)
        valid = ((i, ready, due) for i, ready, due in windows if None not in (ready, due) and ready <= due)
        outside = [i for i, ready, due in valid if ready >= self.horizon_h or (ready < 0 and due <= 0)]
        kg = sum(self.weight_kg[i] or 0 for i in outside)
        names = some(list(dict.fromkeys(str(self.ids[i]) for i in outside)))
        sheet.leave_out(outside, f"of {kg:,.0f} kg wholly outside the horizon (--start): {names}")

    def _check_items(self) -> None:
        """An item is in a scenario once, and has one route and one window in all."""
        sheet = self.sheet
        first: dict[str, int] = {}
        first_here: dict[tuple[str, str], int] = {}
        for i, (scenario, name, route) in enumerate(zip(self.scenarios, self.ids, self.routes, strict=True)):
            if not (name and route) or i in sheet.problems.excused:
                continue
            ready, due = self.ready_h[i], self.due_h[i]
            if None not in (ready, due) and due < ready:
                sheet.refuse(i, f"item {name!r} is due {ready - due:g} h before it is ready")
            elif self.mandatory[i] and self.weight_kg[i] and (due or 0) > self.horizon_h:
                late = f"item {name!r} is mandatory, but is due only after the horizon, and so may fly in the next"
                sheet.refuse(i, f"{late}; clear its mark, or make it due within the {self.horizon_h:g} h")
            earlier = first.setdefault(name, i)
            here = first_here.setdefault((scenario, name), i)
            if here != i:
                advice = "--pieces takes the rows of one waybill as separate pieces"
                sheet.refuse(i, f"duplicate item {name!r}, already in {sheet.place(here)}; {advice}")
            elif earlier != i and sheet.problems.rows.isdisjoint((i, earlier)) and self.item(i) != self.item(earlier):
                advice = "an item has one route and one window in all scenarios"
                sheet.refuse(i, f"item {name!r} has another route or window in {sheet.place(earlier)}; {advice}")

    def _is_by_scenario(self, field: Field) -> bool:
        pairs = {pair for pair in zip(self.scenarios, field.cells, strict=True) if pair[1] is not None}
        return len(field.distinct) > 1 and len(pairs) == len(set(self.scenarios)) and unread.has_numbers(field)


def _open(source: Any, options: ImportOptions) -> Sheet:
    supplied = [name for name, option in _SUPPLIED.items() if getattr(options, option) is not None]
    header = _BookingHeader(
        "bookings", COLUMNS | {name: COLUMNS[name]._replace(required=False) for name in supplied}, options
    )
    words = words_of(header.named.get("income", ""))
    if "per" in words and take((WEIGHT,), words)[0]:
        header.named["rate"] = header.named.pop("income")
    header.may_skip = bool(options.skip_outside or options.skip_bad or options.skip_rows)
    return Sheet(grids_of(source, header, options), header, options)


def _known(operation: Callable[[float, float], float], a: float | None, b: float | None) -> float | None:
    return None if a is None or b is None else float(f"{operation(a, b):.14g}")
