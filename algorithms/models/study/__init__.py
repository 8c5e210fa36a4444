"""From a question about facilities to a checked answer, and the tables that go with it."""
