# Voice gateways' dial peers: DIAL-CONTROL-MIB (RFC 2128). It counts calls once their outcome is known.
objects:
  outgoing:  # Completed and failed.
    index: &peer {peer: number, if_index: number}
    attempts: [1.3.6.1.2.1.10.21.1.2.2.1.3, 1.3.6.1.2.1.10.21.1.2.2.1.4]
    successes: 1.3.6.1.2.1.10.21.1.2.2.1.3
  incoming:  # Accepted and refused.
    index: *peer
    attempts: [1.3.6.1.2.1.10.21.1.2.2.1.5, 1.3.6.1.2.1.10.21.1.2.2.1.6]
    successes: 1.3.6.1.2.1.10.21.1.2.2.1.5
