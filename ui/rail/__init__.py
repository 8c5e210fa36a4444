"""What Rail critical elements shows: its layers, tables, sentences and report."""
