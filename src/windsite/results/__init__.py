"""What a study found, as tables."""
