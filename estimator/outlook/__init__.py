"""What lies ahead for a service: planned work, the forecast, and the risk of missing a period's target."""
