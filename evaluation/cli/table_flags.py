"""The flags that say how to read a table."""

from argparse import Action, ArgumentError, ArgumentParser, BooleanOptionalAction, Namespace
from typing import Any

from racs_env.io.cells import numbers, times
from racs_env.io.import_options import HIDDEN


class _Pairs(Action):
    """Gathers each `NAME=VALUE` into one mapping."""

    def __call__(self, parser: ArgumentParser, namespace: Namespace, value: Any, flag: str | None = None) -> None:
        name, equals, given = (part.strip() for part in value.partition("="))
        if not (name and equals and given):
            raise ArgumentError(self, f"expected {self.metavar}, not {value!r}")
        pairs = getattr(namespace, self.dest) or {}
        if pairs.setdefault(name, given) != given:
            raise ArgumentError(self, f"{name} is given twice")
        setattr(namespace, self.dest, pairs)


def _table(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def conventions(sub: ArgumentParser, *, money: bool = False) -> None:
    """No flag has a default here, so that only those that are given override a file of options."""
    group = sub.add_argument_group("sheets")
    group.add_argument("--start", metavar="DATETIME", help="the date and time of hour 0, such as 2026-03-31T00:00Z")
    group.add_argument("--dates", choices=times.ORDERS, help="how to read 03/04/2026, if no other date shows it")
    group.add_argument("--decimal", choices=numbers.MARKS, help="how to read 1.234, if no other number shows it")
    group.add_argument("--encoding", help="of a CSV file that is neither Unicode nor Windows-1252")
    group.add_argument("--sheet", metavar="NAME", help="which worksheet to read")
    table = "which of a sheet's tables to read, from 1"
    group.add_argument("--table", dest="table_number", type=_table, metavar="N|all", help=table)
    column = "which header stands for a column, as in weight='Gross (lb)'; repeat it for more"
    group.add_argument("--column", dest="columns", metavar="NAME=HEADER", action=_Pairs, help=column)
    unit = "of a column whose header does not say, as in weight=t, or ready=local; repeat it for more"
    group.add_argument("--unit", dest="units", metavar="NAME=UNIT", action=_Pairs, help=unit)
    ignore = "a column that does not matter, or a line such as 'row 1'; repeat it for more"
    group.add_argument("--ignore", metavar="HEADER", action="append", help=ignore)
    group.add_argument("--hidden", choices=HIDDEN, help="what to do with a workbook's hidden rows and columns")
    rows = "leave out the rows that have one of these values, as in status=cancelled,void"
    group.add_argument("--skip-rows", metavar="HEADER=VALUES", action=_Pairs, help=rows)
    outside = "leave out, and count, the rows that are not between two airports of the network"
    group.add_argument("--skip-outside", action=BooleanOptionalAction, help=outside)
    bad = "leave out, and count, the rows that have any other problem"
    group.add_argument("--skip-bad", action=BooleanOptionalAction, help=bad)
    if money:
        rate = "what one of a currency is worth in USD, as in EUR=1.08; repeat it for more"
        group.add_argument("--usd-per", metavar="CODE=RATE", action=_Pairs, help=rate)
    else:
        sub.set_defaults(usd_per=None)


def import_options(sub: ArgumentParser) -> None:
    conventions(sub, money=True)
    group = sub.add_argument_group("bookings")
    group.add_argument("--options", metavar="FILE", help="a TOML file of these flags, such as --save-options writes")
    group.add_argument("--rate-usd-kg", type=float, metavar="R", help="for rows without an income")
    group.add_argument("--density-kg-m3", type=float, metavar="D", help="for rows without a volume")
    group.add_argument("--window-h", type=float, metavar="H", help="from ready to due, for rows that lack either")
    split = "divide heavier items, and any that fit in no aircraft, into equal parts"
    group.add_argument("--split-kg", type=float, metavar="KG", help=split)
    group.add_argument("--due-time", metavar="HH:MM", help="at which a date without a time is due (default: 24:00)")
    pieces = "take rows that share an id as separate items, and add up those that share a lane and a period"
    group.add_argument("--pieces", action=BooleanOptionalAction, help=pieces)
