"""The M3UA heartbeat over SCTP (RFC 4666)."""
