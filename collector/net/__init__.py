"""What the kinds of probe share: sockets, DNS, TLS, headers, and whose fault an error is."""
