"""From wind speed to capacity factor."""
