"""Gridded weather files, read to one standard form a month at a time."""
