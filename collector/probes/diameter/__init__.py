"""The `diameter` probe."""
