"""Compiling a block diagram into decision diagrams."""
