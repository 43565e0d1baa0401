"""Common causes of failure: what the fleet has shown, a service's own record, and configured ones."""
