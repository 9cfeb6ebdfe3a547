"""An interior-point method for linear programs whose steps form a chain in time."""
