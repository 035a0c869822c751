"""Planners' tables, in and out: bookings, lane volumes, fleets, legs and timetables."""
