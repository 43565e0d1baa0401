"""From a configuration and a history to results.

`evidence` applies corrections to the history, `figures.Analysis` estimates from it, and one module for each
query builds its result. Nothing here reads a file, the store or the clock.
"""
