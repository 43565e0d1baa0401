"""The forms in which `availd report` is written: CSV, and one HTML file with charts."""
