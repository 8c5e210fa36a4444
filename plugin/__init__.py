"""The QGIS shell: the plugin class, the provider, and finding and installing packages."""
