# AudioCodes Mediant gateways.
objects:
  link:
    oid: 1.3.6.1.4.1.5003.9.10.12.1.3.21.1.7
    index: {link: number}
    up: [2]
    down: {1: busy}
    shut: [0]
