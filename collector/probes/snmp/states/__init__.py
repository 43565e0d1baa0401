"""What an agent's values mean for the state of each element."""
