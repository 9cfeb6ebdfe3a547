"""From a PyPSA network to a checked solution, with any solver."""
