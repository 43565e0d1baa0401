"""The running process: its signals, its threads, and its part of the network."""
