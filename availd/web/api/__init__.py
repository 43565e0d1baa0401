"""`/api/v1` in the daemon: it answers what it knows itself, and queues the rest for the estimator process."""
