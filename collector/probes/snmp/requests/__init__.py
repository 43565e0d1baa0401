"""Sending requests to one agent, in sizes and at a rate that it can serve."""
