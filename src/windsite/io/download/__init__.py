"""Downloads of input data."""
