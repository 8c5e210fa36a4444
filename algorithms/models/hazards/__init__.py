"""Hazard scenarios, and roads that can be lost and protected, as further systems for the one search."""
