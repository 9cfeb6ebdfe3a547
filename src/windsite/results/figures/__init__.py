"""Figures for print, each with the table that it plots."""
