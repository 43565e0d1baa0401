"""Diagrams as text for other tools."""
