"""A module for each kind of table: its columns, and the rules that its rows must keep."""
