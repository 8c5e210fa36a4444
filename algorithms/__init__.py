"""The Processing algorithms, one a file. This module stays empty so that `models` and `travel` load without QGIS."""
