"""The event log, in SQLite or PostgreSQL.

Events are only ever added. Each belongs to a run: one stretch of watching by one collector, or one import.
A run's heartbeat says how far its events hold, so time in which nobody watched is unknown without anyone
having to write that down, after a crash too.
"""
