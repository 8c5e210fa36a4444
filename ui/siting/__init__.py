"""What Locate and harden shows."""
