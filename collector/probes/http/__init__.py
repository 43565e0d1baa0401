"""The `http` probe."""
