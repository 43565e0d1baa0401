# Cisco's SIP gateways: CISCO-SIP-UA-MIB. The index 6.73.78.86.73.84.69 is the text INVITE.
objects:
  incoming:  # INVITEs received, and 200s sent for them.
    attempts: 1.3.6.1.4.1.9.9.152.1.2.7.1.0
    successes: 1.3.6.1.4.1.9.9.152.1.2.2.5.1.3.6.73.78.86.73.84.69
  outgoing:  # INVITEs sent, and 200s received for them.
    attempts: 1.3.6.1.4.1.9.9.152.1.2.7.2.0
    successes: 1.3.6.1.4.1.9.9.152.1.2.2.5.1.2.6.73.78.86.73.84.69
