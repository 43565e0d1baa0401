"""Planned work: when it takes place, and which services it would stop."""
