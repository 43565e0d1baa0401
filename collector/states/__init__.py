"""From observations to confirmed changes. Nothing here does I/O or reads a clock."""
