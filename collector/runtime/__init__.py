"""The running collector: its engine, schedule, polls, clock and watchdog, and a standby's probes."""
