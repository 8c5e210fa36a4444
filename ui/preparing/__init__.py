"""The outputs and sentences of the algorithms that prepare data."""
