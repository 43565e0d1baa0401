"""The parts of the running engine: its schedule, its polls and its watch on itself."""
