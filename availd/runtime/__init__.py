"""The parts of the polling process: recording, failover, live states, its log and its notices to systemd."""
