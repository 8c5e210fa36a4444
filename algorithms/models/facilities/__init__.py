"""Facilities that serve demand: the question of Interdict and Protect, and the systems that find its worst losses."""
