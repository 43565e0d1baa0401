"""The `call` and `register` probes: a SIP user agent on the transports of `collector.probes.sip`."""
