"""What each service will deliver, and why."""
