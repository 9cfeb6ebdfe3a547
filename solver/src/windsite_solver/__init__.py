"""An interior-point solver for linear programs whose steps form a chain in time."""
