"""Two-terminal connectivity of a network block: exactly, or between bounds."""
