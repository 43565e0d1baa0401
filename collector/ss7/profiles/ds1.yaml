# DS1-MIB (RFC 4805): the E1 or T1 that carries a link. dsx1LineStatus is 1, or a sum of alarms.
objects:
  bearer:
    oid: 1.3.6.1.2.1.10.18.6.1.10
    index: {line: number}
    up: [1]
    otherwise: down
