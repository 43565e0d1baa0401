"""The `sip` probe: SIP OPTIONS over UDP, TCP and TLS."""
