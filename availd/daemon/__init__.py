"""The running daemon: one process polls, records and serves HTTP, and a second one computes."""
