"""The existing power system: plant, grid, demand and costs."""
