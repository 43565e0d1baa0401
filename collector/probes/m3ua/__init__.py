"""The `m3ua` probe: the M3UA heartbeat over SCTP (RFC 4666)."""
