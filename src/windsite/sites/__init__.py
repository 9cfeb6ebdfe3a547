"""Candidate sites: where they are, what they produce, what they cost and how they connect."""
