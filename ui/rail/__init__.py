"""What Rail critical elements shows."""
