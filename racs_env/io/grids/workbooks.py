"""An xlsx file's worksheets, as a person sees them."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import cache
from itertools import islice
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import is_date_format, is_timedelta_format
from openpyxl.styles.styleable import StyleableObject
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.utils import get_column_letter, range_boundaries
from openpyxl.utils.datetime import from_excel
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

from racs_env.io.cells.kinds import Fault, Merged, Shown
from racs_env.support import limits
from racs_env.support.errors import InputError

_XML_PER_BYTE = 5  # a workbook's XML is about this much longer than the same CSV
_ROWS_AT_ONCE = 100
_STRICT = b"http://purl.oclc.org/ooxml/"  # Strict OOXML differs, for our purposes, in its namespaces alone
_TRANSITIONAL = {
    b"spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    b"officeDocument/relationships": b"http://schemas.openxmlformats.org/officeDocument/2006/relationships",
}
_OUT_OF_DATE = re.compile(rb"""\b(fullCalcOnLoad=["'][1t]|calcOnSave=["'][0f]|calcCompleted=["'][0f])""")
_MERGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|([£¥\u20a0-\u20c0])')
_UNCALCULATED = (
    "is a formula that no spreadsheet has calculated; "
    "open the file in one, recalculate all (Ctrl+Alt+F9, or Ctrl+Shift+F9), and save it"
)


def worksheets(content: bytes) -> list["Worksheet"]:
    with _undamaged():
        archive = zipfile.ZipFile(io.BytesIO(content))
        unpacked = sum(part.file_size for part in archive.infolist())
        limits.at_most(unpacked, _XML_PER_BYTE * limits.MOST_SHEET_BYTES, "bytes once unpacked", "the workbook")
        if _STRICT in archive.read("_rels/.rels"):
            content = _transitional(archive)
        # Not `load_workbook`, which parses a whole worksheet to open it where its size is not stated.
        reader = ExcelReader(io.BytesIO(content), read_only=True, data_only=True)
        reader.read_manifest()
        reader.read_strings()
        reader.read_workbook()
        apply_stylesheet(reader.archive, reader.wb)
        entries = [(entry, link) for entry, link in reader.parser.find_sheets() if "chartsheet" not in link.Type]
        return [Worksheet(reader, entry.name, entry.state != "visible", link.target) for entry, link in entries]


class Worksheet:
    """`hidden_rows` and `hidden_columns` fill up as `rows` is read."""

    def __init__(self, reader: Any, name: str, is_hidden: bool, path: str) -> None:
        self.name = name
        self.is_hidden = is_hidden
        self.epoch = reader.wb.epoch
        self.hidden_rows: set[int] = set()
        self.hidden_columns: set[int] = set()
        self.parent = reader.wb  # by which openpyxl finds a style
        self._reader = reader
        self._path = path

    def least_rows(self) -> int:
        """The rows that end in a value, which are counted far faster than they are read."""
        with _undamaged():
            xml = self._reader.archive.read(self._path)
        return xml.count(b"</v></c></row>") + xml.count(b"</is></c></row>")

    def rows(self) -> Iterator[tuple[int, list[Any]]]:
        rows = self._rows()
        while True:
            with _undamaged():
                batch = list(islice(rows, _ROWS_AT_ONCE))
            if not batch:
                return
            yield from batch

    def _rows(self) -> Iterator[tuple[int, list[Any]]]:
        xml = self._reader.archive.read(self._path)
        parser = _Parser(xml, self._reader, self)
        spans = [span.decode() for span in _MERGE.findall(xml)]
        merges = _Merges(spans)
        for number, parsed in parser.parse():
            if _is_hidden(parser.row_dimensions.pop(str(number), {}), "ht"):
                self.hidden_rows.add(number)
            while parser.column_dimensions:
                _, columns = parser.column_dimensions.popitem()
                if _is_hidden(columns, "width"):
                    last = min(int(columns["max"]), limits.MOST_COLUMNS)
                    self.hidden_columns.update(range(int(columns["min"]) - 1, last))
            cells = {position: value for position, value in parsed if value is not None}
            if cells:
                if spans:
                    cells |= merges.covered(number, cells)
                limits.at_most(max(cells) + 1, limits.MOST_COLUMNS, "columns", "the table")
                yield number, list(map(cells.get, range(max(cells) + 1)))


class _Parser(WorkSheetParser):
    """openpyxl's own rows are padded to their last styled cell, and tell nothing of formulas or formats."""

    def __init__(self, xml: bytes, reader: Any, sheet: Worksheet) -> None:
        super().__init__(io.BytesIO(xml), reader.shared_strings, data_only=True)
        self.sheet = sheet
        self.is_out_of_date = bool(_OUT_OF_DATE.search(reader.archive.read(reader.parser.workbook_part_name)))
        self.formats = [StyleableObject(sheet, style).number_format for style in reader.wb._cell_styles]

    def parse_cell(self, element: Any) -> tuple[int, Any]:
        cell = super().parse_cell(element)
        value = cell["value"]
        formula = element.find(FORMULA_TAG)
        is_empty_text = element.get("t") == "str" and element.find(VALUE_TAG) is not None
        if formula is not None and (self.is_out_of_date or (value is None and not is_empty_text)):
            value = Fault(f"cell {_address(cell)} {_UNCALCULATED}")
            if formula.get("t") == "array":  # the other cells that it should fill look empty
                raise InputError(value.why)
        elif cell["data_type"] == "e":
            value = Fault(f"cell {_address(cell)} has the error {value}; mend or clear it")
        elif cell["data_type"] == "n" and value is not None and cell["style_id"]:
            value = _as_shown(value, self.formats[cell["style_id"]], self.sheet.epoch)
        return cell["column"] - 1, None if isinstance(value, str) and not value.strip() else value


class _Merges:
    """Tells the cells that merged spans cover, for rows in rising order."""

    def __init__(self, spans: list[str]) -> None:
        self.ahead = sorted(((range_boundaries(span), span) for span in spans), key=lambda pair: -pair[0][1])
        self.open: dict[int, tuple[int, Merged]] = {}  # by position: the last row, and what stands there
        self.width = 0  # of the filled cells so far. A span may run on to the worksheet's edge

    def covered(self, number: int, cells: dict[int, Any]) -> dict[int, Merged]:
        self.width = max(self.width, max(cells) + 1)
        firsts = set()
        while self.ahead and self.ahead[-1][0][1] <= number:
            (left, top, right, bottom), span = self.ahead.pop()
            if top == number and left - 1 in cells:
                firsts.add(left - 1)
                for position in range(left - 1, min(right, self.width)):
                    self.open[position] = bottom, Merged(cells[left - 1], span, is_beside=position >= left)
        self.open = {position: entry for position, entry in self.open.items() if entry[0] >= number}
        return {position: merged for position, (_, merged) in self.open.items() if position not in firsts}


def _as_shown(number: float, number_format: str, epoch: Any) -> Any:
    """A date without a time is a `date`, and a time without a date is a duration."""
    kind, label = _shown_by(number_format)
    if kind == "number":
        return Shown(number, label) if label else number
    if kind == "digits":
        return f"{number:0{len(number_format)}}" if isinstance(number, int) else number
    if not 0 <= number < 100_000:
        return number
    if kind == "duration" or number < 366:
        return timedelta(days=number)
    moment = from_excel(number, epoch)
    return moment.date() if kind == "date" and number % 1 == 0 else moment


@cache
def _shown_by(number_format: str) -> tuple[str, str]:
    """The kind of value that a format shows, and the text beside it unless it also scales the number."""
    first = number_format.split(";")[0]
    if is_timedelta_format(first):
        return "duration", ""
    if is_date_format(first):
        return "moment" if "h" in _LITERAL.sub("", first).lower() else "date", ""
    if re.fullmatch("00+", number_format):
        return "digits", ""
    is_scaled = re.search(r"[0#],+(?![0#,])", first)
    return "number", "" if is_scaled else "".join(map("".join, _LITERAL.findall(first))).strip()


def _is_hidden(attributes: dict[str, str], size: str) -> bool:
    return attributes.get("hidden") in ("1", "true") or attributes.get(size) == "0"


def _address(cell: dict[str, Any]) -> str:
    return f"{get_column_letter(cell['column'])}{cell['row']}"


def _transitional(strict: zipfile.ZipFile) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as plain:
        for name in strict.namelist():
            part = strict.read(name)
            for old, new in _TRANSITIONAL.items():
                part = part.replace(_STRICT + old, new)
            plain.writestr(name, part)
    return stream.getvalue()


@contextmanager
def _undamaged() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that openpyxl drops
            yield
    except InputError:
        raise
    except Exception as error:  # a damaged archive can raise anything
        raise InputError(f"it is damaged, or no .xlsx workbook ({error}); save it again as .xlsx or CSV") from None
