# SCTP-MIB (RFC 3873). An association gets a new number each time it is set up, so its row is looked for.
objects:
  association:
    oid: 1.3.6.1.2.1.104.1.3.1.8
    index: {local_port: number, remote_port: number, remote_address: address}
    find:
      local_port: 1.3.6.1.2.1.104.1.3.1.3
      remote_port: 1.3.6.1.2.1.104.1.3.1.4
      remote_address: 1.3.6.1.2.1.104.1.3.1.6
    any_address:  # The primary address changes when a path fails.
      remote_address: 1.3.6.1.2.1.104.1.5.1.3  # sctpAssocRemAddrActive
    up: [4, 3]  # Net-SNMP on Linux gives the kernel's 3 for established. In the MIB, 3 is a brief handshake.
    down: [0, 1, 2, 5, 6, 7, 8, 9]
    missing: down
    requires: 1.3.6.1.2.1.104.1.1.1.0  # sctpCurrEstab
