"""One function per rule: stored files and settings in, the dataset to store out."""
