"""What each element did: its estimates, events and outages, and who records them."""
