"""Probes, their schedule, and turning observations into confirmed state changes."""
