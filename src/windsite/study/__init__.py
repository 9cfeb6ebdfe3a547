"""Released names that users' Snakefiles and profiles import. Their code is in `workflow`."""
