"""A comparison for people to read: its tables, its pictures and its HTML page."""
