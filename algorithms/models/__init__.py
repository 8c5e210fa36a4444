"""The optimisation: arrays in, frozen results out. No QGIS."""
