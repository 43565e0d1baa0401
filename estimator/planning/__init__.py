"""Choosing upgrades: the cheapest that reach a goal, or the best within a budget."""
