"""One function for each query and each action, which the command line, the API and Python callers share.

They take parameters as users type them, raise InputError, and return results. They print nothing: warnings
and progress go to the caller's `Feedback`. Modules that need pandas import it late where some of their
functions can do without, because it takes most of a second.
"""
