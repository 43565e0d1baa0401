"""From a configuration and a history to figures.

The commands, the daemon, its pages and the Python interface all go the same way: `evidence` gathers the
history, `figures.Analysis` estimates from it, and one module for each question builds the JSON answer.
"""
