"""Seeded stand-ins for real inputs, for the demo and for tests at full size."""
