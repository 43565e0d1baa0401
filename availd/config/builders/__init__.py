"""Resolving the entries of a configuration into elements, diagrams and topologies."""
