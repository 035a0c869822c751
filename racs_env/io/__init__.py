"""Planners' tables, in and out. Every cell is read, or cannot matter, or stops the import.

From the ground up:

    cells      what one cell may hold: a number, a unit, a date, an airport
    grids      a file's cells: CSV, xlsx, SSIM or a pandas frame
    tables     what every kind of table shares: finding it, matching its header, reading its columns
    formats    a module for each kind: bookings, lanes, schedules, fleets, legs, partners, curfews and maintenance, fees

`instances`, `assembly` and `network_rules` make instances and networks of those. `writing` writes spreadsheets.

A new kind of file goes in `grids`. A new kind of table goes in `formats`: it declares its `Column`s in a `Header`,
reads them with a `TableReader`, and calls `finish`. `formats/leg_table.py` is the shortest example.
"""
