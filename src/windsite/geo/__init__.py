"""Land, maritime zones, depth, and the screening of candidate cells."""
