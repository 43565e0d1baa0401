"""Checks on the predictions: whether their assumptions hold, and how well past ones did."""
