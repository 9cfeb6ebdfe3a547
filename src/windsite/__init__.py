"""Offshore wind siting, and what it does to the power system."""

__version__ = "0.1.0"
