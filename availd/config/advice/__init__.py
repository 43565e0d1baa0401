"""Warnings about a configuration that is valid, but would mislead."""
