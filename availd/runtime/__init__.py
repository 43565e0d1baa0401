"""What the polling process keeps and does: recording, live states, its log, and word to systemd."""
