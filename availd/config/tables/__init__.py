"""The `tables` section: rows of CSV, .xlsx and GraphML files, turned into entries of the configuration."""
