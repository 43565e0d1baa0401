# Sonus (Ribbon) signalling gateways. The status is a set of bits.
objects:
  link:
    oid: 1.3.6.1.4.1.2879.2.5.3.3.1.4.3.1.2
    index: {link: number}
    down_bits: [0, 27, 28, 29, 30, 31]
    otherwise: up
    shut_when:
      - {oid: 1.3.6.1.4.1.2879.2.5.3.3.1.4.3.1.10, values: [1]}
