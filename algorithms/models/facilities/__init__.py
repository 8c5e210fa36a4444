"""Facilities that serve demand: the systems behind Interdict and Protect, and the study that drives them."""
