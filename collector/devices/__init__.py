"""How devices are reached and read: agents, OIDs and vendors' profiles."""
