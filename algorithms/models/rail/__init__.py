"""Whole trains on a railway with daily capacities, and the losses that delay or stop them most."""
