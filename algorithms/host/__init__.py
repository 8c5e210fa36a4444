"""The QGIS that Redoubt runs in: its Python packages, its shell, and being unloaded from it."""
