"""Reads NetBox once, and writes tables and a starting configuration. The daemon never uses it."""
