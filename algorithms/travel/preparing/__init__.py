"""Making lines join where they should, and only there. `network.prepare` takes the steps."""
