"""What only the desktop has: the menu, the dialog, notices, sample projects, saving, and the manual in a browser."""
