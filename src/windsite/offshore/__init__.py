"""What an offshore site costs, and what its neighbours take from it."""
