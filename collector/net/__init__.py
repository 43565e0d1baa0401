"""What the probes share: addresses, DNS, TLS, datagram sockets, and whose fault an error is."""
