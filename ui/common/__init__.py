"""What the findings and reports of several algorithms say alike."""
