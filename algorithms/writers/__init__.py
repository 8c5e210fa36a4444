"""Results, written to layers and files."""
