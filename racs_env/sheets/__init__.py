"""Tables as planners keep them, in CSV or xlsx: `grids` opens them, and `sheet` finds and reads their columns."""

from racs_env.sheets.bookings import import_bookings
from racs_env.sheets.schedules import read_schedule
from racs_env.sheets.writing import csv_text

__all__ = ["csv_text", "import_bookings", "read_schedule"]
