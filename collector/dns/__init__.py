"""The `dns` probe."""
