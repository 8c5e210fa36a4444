"""Travel costs: straight lines, road and rail graphs, and tables. No QGIS."""
