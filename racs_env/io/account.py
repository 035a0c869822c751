"""What an import did, for its user to check."""

import os
import textwrap
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from racs_env.problem.instance import Instance
from racs_env.support.errors import MOST_NAMED, located, some

WIDTH = 120
_UNSTATED = "where no unit is stated (--unit):"


@dataclass
class Account:
    """What an import did, as short phrases. `print` shows it.

    Attributes:
        read: How many rows, and which header stood for which column.
        converted: Units, currencies, airport codes and local times.
        assumed: What the table left open, and what an option or a default put there.
        skipped: Rows and columns that do not count.
        totals: Sums to compare with the table's own.
    """

    read: list[str] = field(default_factory=list)
    converted: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    totals: list[str] = field(default_factory=list)

    def assume_unit(self, phrase: str) -> None:
        """All such share a line."""
        for i, line in enumerate(self.assumed):
            if line.startswith(_UNSTATED):
                self.assumed[i] += f", {phrase}"
                return
        self.assumed.append(f"{_UNSTATED} {phrase}")

    def skip(self, names: Sequence[object], noun: str, why: str = "", most: int = MOST_NAMED) -> None:
        """Count and name what was skipped, if anything was."""
        if names:
            self.skipped.append(f"{counted(len(names), noun)}{why}: {some(list(map(str, names)), most)}")

    def include(self, other: "Account", table: str) -> None:
        """Add the account of one of several tables."""
        self.read += [f"{table}: {phrase}" for phrase in other.read]
        self.converted += other.converted
        self.assumed += other.assumed
        self.skipped += [f"{table}: {phrase}" for phrase in other.skipped]

    def __str__(self) -> str:
        lines = []
        wrapper = textwrap.TextWrapper(WIDTH, subsequent_indent=" " * 13, break_on_hyphens=False)
        for part in fields(self):
            for i, phrase in enumerate(dict.fromkeys(getattr(self, part.name)) or ["nothing"]):
                wrapper.initial_indent = ("" if i else f"{part.name.capitalize()}:").ljust(11)
                lines += wrapper.wrap("".join(letter if letter.isprintable() else " " for letter in phrase))
        return "\n".join(lines)


class Imported(NamedTuple):
    """What `import_table` gives.

    Attributes:
        instance: The network, with the table's items and scenarios.
        account: What was read, converted, assumed and skipped.
        outsample: The same items with the periods that were held out of a history, if any were asked for.
    """

    instance: Instance
    account: Account
    outsample: Instance | None = None


def located_table(table: Any, otherwise: str) -> AbstractContextManager[None]:
    """A frame has no path to be called by."""
    return located(table if isinstance(table, str | os.PathLike) else otherwise)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
