"""Features to arrays and back, checks on input, and shared parameters."""
