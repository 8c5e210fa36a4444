"""What only the desktop has: the dialog, the groups of layers, and the manual in a browser."""
