"""An xlsx file's worksheets: their stored values, and what a person sees that those values do not tell."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice, product
from typing import Any, TypeVar
from xml.parsers import expat

from racs_env.support import limits
from racs_env.support.errors import InputError

T = TypeVar("T")
Cell = tuple[int, int]  # a row's number as the user sees it, and a column's position from 0
Block = tuple[range, range]  # rows and columns

RECALCULATE = "open the file in a spreadsheet, recalculate all (Ctrl+Alt+F9, or Ctrl+Shift+F9), and save it"
_XML_PER_BYTE = 5  # a workbook's XML is about this much longer than the same CSV
_ROWS_AT_ONCE = 100
_STRICT = b"http://purl.oclc.org/ooxml/"  # Strict OOXML differs, for our purposes, in its namespaces alone
_TRANSITIONAL = {
    b"spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    b"officeDocument/relationships": b"http://schemas.openxmlformats.org/officeDocument/2006/relationships",
}
_REMARKABLE = re.compile(rb"""[<:](f[ >/]|mergeCell )|\b(hidden=["'][1t]|(ht|width)=["']0["']|t=["']e["'])""")
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|([£¥\u20a0-\u20c0])')


@dataclass
class Appearance:
    """Where a worksheet differs from its stored values. Any other table has none of this."""

    faults: dict[Cell, str] = field(default_factory=dict)  # why a cell has no value to trust
    stale: list[Cell] = field(default_factory=list)  # formulas whose values no spreadsheet has confirmed
    labels: dict[Cell, str] = field(default_factory=dict)  # what a number's format shows beside it
    merged: list[Block] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: list[range] = field(default_factory=list)


def address(cell: Cell) -> str:
    """As in `K2`."""
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(cell[1] + 1)}{cell[0]}"


class Workbook:
    def __init__(self, content: bytes) -> None:
        archive = _undamaged(lambda: zipfile.ZipFile(io.BytesIO(content)))
        unpacked = sum(part.file_size for part in archive.infolist())
        limits.at_most(unpacked, _XML_PER_BYTE * limits.MOST_SHEET_BYTES, "bytes once unpacked", "the workbook")
        if _STRICT in _undamaged(lambda: archive.read("_rels/.rels")):
            content = _undamaged(lambda: _transitional(archive))
        self._reader = _undamaged(lambda: _opened(content))
        self.sheets: Sequence[Any] = self._reader.wb.worksheets
        if not self.sheets:
            raise InputError("it has no worksheet that can be read; save it again as .xlsx or CSV")

    def rows(self, sheet: Any) -> Iterator[tuple[int, Sequence[Any]]]:
        numbered = enumerate(sheet.iter_rows(values_only=True), start=1)
        while batch := _undamaged(lambda: list(islice(numbered, _ROWS_AT_ONCE))):
            yield from batch

    def least_rows(self, sheet: Any) -> int:
        """The rows that end in a value, which are counted far faster than they are read."""
        xml = _undamaged(lambda: self._xml(sheet))
        return xml.count(b"</v></c></row>") + xml.count(b"</is></c></row>")

    def _xml(self, sheet: Any) -> bytes:
        path = next(link.target for each, link in self._reader.parser.find_sheets() if each.name == sheet.title)
        return self._reader.archive.read(path)

    def appearance(self, sheet: Any) -> Appearance:
        """From the XML, since openpyxl tells none of this while it streams."""

        def scan() -> Appearance:
            xml, scanner = self._xml(sheet), _Scanner(self._uncalculated, self._labels)
            if self._labels or _REMARKABLE.search(xml):
                scanner.read(xml)
            return scanner.found

        return _undamaged(scan)

    @cached_property
    def _uncalculated(self) -> bool:
        """Whether the file admits that its formulas' values are out of date, as those that libraries write do."""
        xml = self._reader.archive.read(self._reader.parser.workbook_part_name)
        return bool(re.search(rb"""\b(fullCalcOnLoad=["'][1t]|calcOnSave=["'][0f]|calcCompleted=["'][0f])""", xml))

    @cached_property
    def _labels(self) -> dict[str, str]:
        """By style: the text that its format shows beside a number, unless it also scales the number."""
        from openpyxl.styles.numbers import BUILTIN_FORMATS_MAX_SIZE, is_date_format

        book, labels = self._reader.wb, {}
        for number, style in enumerate(book._cell_styles):
            if style.numFmtId >= BUILTIN_FORMATS_MAX_SIZE:
                shown_as = book._number_formats[style.numFmtId - BUILTIN_FORMATS_MAX_SIZE].split(";")[0]
                label = "".join(map("".join, _LITERAL.findall(shown_as))).strip()
                if label and not is_date_format(shown_as) and not re.search(r"[0#],+(?![0#,])", shown_as):
                    labels[str(number)] = label
        return labels


class _Scanner:
    """One pass over a worksheet's XML."""

    def __init__(self, uncalculated: bool, labels: dict[str, str]) -> None:
        self.uncalculated, self.labels, self.found = uncalculated, labels, Appearance()
        self.row, self.column = 0, -1
        self.cell: dict[str, str] = {}
        self.formula: dict[str, str] | None = None
        self.value: str | None = None
        self.in_value = False

    def read(self, xml: bytes) -> None:
        if re.search(rb"<!(DOCTYPE|ENTITY)", xml):
            raise ValueError("a worksheet declares entities")
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._open, self._close
        parser.CharacterDataHandler = self._text
        parser.Parse(xml, True)

    def _open(self, name: str, given: dict[str, str]) -> None:
        tag, hidden = name.rpartition(":")[2], given.get("hidden") in ("1", "true")
        if tag == "c":
            self.column = _block(given["r"])[1][0] if "r" in given else self.column + 1
            self.cell, self.formula, self.value = given, None, None
        elif tag in ("v", "is"):
            self.value, self.in_value = "", True
        elif tag == "f":
            self.formula = given
        elif tag == "row":
            self.row, self.column = int(float(given.get("r", self.row + 1))), -1
            if hidden or given.get("ht") == "0":
                self.found.hidden_rows.add(self.row)
        elif tag == "col" and (hidden or given.get("width") == "0"):
            self.found.hidden_columns.append(range(int(given["min"]) - 1, int(given["max"])))
        elif tag == "mergeCell":
            self.found.merged.append(_block(given["ref"]))

    def _text(self, text: str) -> None:
        if self.in_value:
            self.value = f"{self.value}{text}"

    def _close(self, name: str) -> None:
        tag = name.rpartition(":")[2]
        self.in_value &= tag not in ("v", "is")
        if tag != "c":
            return
        found, cell, kind = self.found, (self.row, self.column), self.cell.get("t", "n")
        if kind == "e":
            found.faults[cell] = f"has the error {self.value}; mend or clear it"
        elif self.formula is not None:
            blank = not self.value and (kind != "str" or self.value is None or self.uncalculated)
            if blank or (self.uncalculated and self.value == "0"):
                filled = _block(self.formula["ref"]) if self.formula.get("t") == "array" else ([cell[0]], [cell[1]])
                fault = f"is a formula that no spreadsheet has calculated; {RECALCULATE}"
                found.faults |= dict.fromkeys(islice(product(*filled), limits.MOST_SHEET_ROWS), fault)
            elif self.uncalculated:
                found.stale.append(cell)
        if kind == "n" and self.value and (label := self.labels.get(self.cell.get("s", "0"))):
            found.labels[cell] = label


def _opened(content: bytes) -> Any:
    """Without its worksheets' sizes. Some programs state them wrongly; where none is stated, openpyxl parses it all."""
    from openpyxl.reader.excel import ExcelReader  # slow to import
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

    class Unmeasured(ReadOnlyWorksheet):
        def _get_size(self) -> None:
            pass

    class Reader(ExcelReader):
        def read_worksheets(self) -> None:
            for entry, link in self.parser.find_sheets():
                if link.target in self.valid_files and "chartsheet" not in link.Type:
                    self.wb._sheets.append(sheet := Unmeasured(self.wb, entry.name, link.target, self.shared_strings))
                    sheet.sheet_state = entry.state

    (reader := Reader(io.BytesIO(content), read_only=True, data_only=True)).read()
    return reader


def _block(reference: str) -> Block:
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = range_boundaries(reference)
    return range(top, bottom + 1), range(left - 1, right)


def _transitional(strict: zipfile.ZipFile) -> bytes:
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as plain:
        for name in strict.namelist():
            part = strict.read(name)
            for old, new in _TRANSITIONAL.items():
                part = part.replace(_STRICT + old, new)
            plain.writestr(name, part)
    return stream.getvalue()


def _undamaged(read: Callable[[], T]) -> T:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that openpyxl drops
            return read()
    except Exception as error:  # a damaged archive can raise anything
        raise InputError(f"it is damaged, or no .xlsx workbook ({error}); save it again as .xlsx or CSV") from None
