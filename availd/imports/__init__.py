"""History from outside: event files and Prometheus, and the CSV that the log is exported as."""
