"""What a single cell may hold: a number, a unit, a date, a time zone, weekdays, a period or an airport."""
