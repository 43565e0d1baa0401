"""Results as files: the event log and reports as CSV, and a report as one HTML file with charts."""
