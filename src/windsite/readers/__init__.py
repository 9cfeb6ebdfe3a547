"""Readers of input tables and geodata."""
