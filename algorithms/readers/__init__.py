"""Input layers and files, read into checked arrays."""
