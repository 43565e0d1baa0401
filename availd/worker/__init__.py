"""The estimator process, and the daemon's client of it.

Computing has a process of its own because a thread would share the interpreter's lock with the probes. Only
`estimator` and the modules that keep its figures import numpy, and the daemon imports none of them.
"""
