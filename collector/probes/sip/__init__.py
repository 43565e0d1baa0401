"""SIP OPTIONS over UDP, TCP and TLS."""
