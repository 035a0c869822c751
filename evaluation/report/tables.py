"""A table of figures, and its forms as text."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from evaluation.results.frames import BYTE_ORDER_MARK
from racs_env.io.writing import csv_text
from racs_env.support import files
from racs_env.support.replacing import opening, protect

USD = "{:,.0f}"
CENTS = "{:,.2f}"
PERCENT = "{:.2f}%"
GAIN_PERCENT = "{:+.2f}%"
COUNT = "{:,.0f}"
HEURISTIC = "†"
ONLY_START = "warm start only"
ONLY_START_NOTE = "Warm start only: the seeds on which a method did not improve the schedule that it borrowed."
ENDINGS = ("csv", "md", "tex")
_LATEX_ESCAPES = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    **{mark: f"{{{mark}}}" for mark in "[]*"},  # after `\\`, these would be its arguments
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", HEURISTIC: r"\dag{}", "–": "--", "→": r"$\to$"},
}


class Heading(NamedTuple):
    """Of a column."""

    title: str
    pattern: str | None = None  # how its numbers are shown; None for text


class Table(NamedTuple):
    """A cell is text, a number, or None."""

    name: str
    title: str
    columns: Sequence[Heading]
    rows: Sequence[Sequence[Any]]
    notes: Sequence[str] = ()

    @property
    def header(self) -> tuple[str, ...]:
        return tuple(column.title for column in self.columns)

    @property
    def cells(self) -> list[list[str]]:
        return [[shown(cell, c.pattern) for cell, c in zip(row, self.columns, strict=True)] for row in self.rows]

    def select(self, positions: Sequence[int]) -> "Table":
        """With only these columns."""
        rows = [[row[i] for i in positions] for row in self.rows]
        return self._replace(columns=[self.columns[i] for i in positions], rows=rows)

    def write(self, folder: files.PathLike) -> None:
        """In all three forms, under its name. It replaces no file that RACS did not write."""
        protect_table(folder, self.name)
        for ending, text in zip(ENDINGS, (BYTE_ORDER_MARK + self.csv(), self.markdown(), self.latex()), strict=True):
            files.write_derived(Path(folder, f"{self.name}.{ending}"), text)

    def csv(self) -> str:
        """With the numbers in full."""
        rows = ([None if _missing(cell) else cell for cell in row] for row in self.rows)
        return csv_text(self.header, rows)

    def markdown(self) -> str:
        def line(cells: Sequence[str]) -> str:
            return "| " + " | ".join(cells) + " |"

        def escaped(text: str) -> str:
            return re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", _one_line(text))

        rule = line(["---" if column.pattern is None else "---:" for column in self.columns])
        header, *body = (line([*map(escaped, row)]) for row in (self.header, *self.cells))
        return "\n\n".join(["\n".join([header, rule, *body]), *map(escaped, self.notes)]) + "\n"

    def latex(self) -> str:
        """A `tabular`, for the booktabs package."""

        def line(cells: Sequence[str]) -> str:
            return " & ".join(map(in_latex, cells)) + r" \\"

        alignment = "".join("l" if column.pattern is None else "r" for column in self.columns)
        head = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", line(self.header), r"\midrule"]
        notes = ["% " + _one_line(note) for note in self.notes]
        return "\n".join([*head, *map(line, self.cells), r"\bottomrule", r"\end{tabular}", *notes]) + "\n"


def protect_table(folder: files.PathLike, name: str) -> None:
    """A table's files are RACS's own if at least two forms of it begin exactly as `write` would begin them.

    The Markdown has the columns, and says which are figures. That gives the beginning of the other two.
    """
    paths = [Path(folder, f"{name}.{ending}") for ending in ENDINGS]
    as_csv, as_markdown, as_latex = (opening(path).splitlines() for path in paths)
    titles, rules = (line.removeprefix("| ").removesuffix(" |").split(" | ") for line in [*as_markdown, "", ""][:2])
    columns = [Heading(title, None if rule == "---" else USD) for title, rule in zip(titles, rules, strict=False)]
    empty = Table(name, name, columns, [])
    csv_agrees = as_csv[:1] == empty.csv().splitlines()
    latex_agrees = as_latex[:4] == empty.latex().splitlines()[:4]
    markdown_agrees = as_markdown[:2] == empty.markdown().splitlines() and (csv_agrees or latex_agrees)
    agrees = dict(zip(paths, (csv_agrees, True, latex_agrees), strict=True))
    for path in paths:
        protect(path, lambda form: markdown_agrees and agrees[form], "a table")


def shown(cell: Any, pattern: str | None = USD) -> str:
    if _missing(cell):
        return "–"
    return str(cell) if pattern is None or isinstance(cell, str) else pattern.format(cell + 0.0)


def in_latex(text: str) -> str:
    return _one_line(text).translate(str.maketrans(_LATEX_ESCAPES))


def pattern_for(largest: float) -> str:
    """For a figure that may be money, a count or a small fraction."""
    return COUNT if largest >= 100 else "{:.3g}"


def _missing(cell: Any) -> bool:
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def _one_line(text: str) -> str:
    return " ".join(text.split())
