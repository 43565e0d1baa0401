"""Figures of a compiled diagram: importance, cut sets, missions and common causes."""
