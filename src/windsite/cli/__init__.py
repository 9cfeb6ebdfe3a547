"""The `windsite` command."""
