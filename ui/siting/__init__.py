"""What Locate and harden shows: its layers, tables, sentences and report."""
