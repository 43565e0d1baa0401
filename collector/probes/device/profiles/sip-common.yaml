# Any SIP server with SIP-COMMON-MIB (RFC 4780). The index 6.73.78.86.73.84.69 is the text INVITE.
# The agent's table of status codes must have a row for INVITE and 200.
objects:
  incoming:  # INVITEs received, and 200s sent for them.
    index: &application {application: number}
    attempts: 1.3.6.1.2.1.149.1.4.1.1.3.*.6.73.78.86.73.84.69
    successes: 1.3.6.1.2.1.149.1.5.1.1.4.*.6.73.78.86.73.84.69.200
  outgoing:  # INVITEs sent, and 200s received for them.
    index: *application
    attempts: 1.3.6.1.2.1.149.1.4.1.1.2.*.6.73.78.86.73.84.69
    successes: 1.3.6.1.2.1.149.1.5.1.1.3.*.6.73.78.86.73.84.69.200
