"""The `prometheus` probe: a state taken from a PromQL query."""
