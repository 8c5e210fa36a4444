"""What Interdict and Protect show: their layers, tables, sentences and reports."""
