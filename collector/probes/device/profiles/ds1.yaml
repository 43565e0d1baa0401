# DS1-MIB (RFC 4805): the E1 or T1 that carries a link. dsx1LineStatus is 1, or a sum of alarms.
objects:
  bearer:
    oid: 1.3.6.1.2.1.10.18.6.1.10
    index: {line: number}
    up: [1]
    otherwise: down
    shut_when:  # A shut line loses its signal. ifAdminStatus is at the line's dsx1IfIndex, or else at its own.
      - {oid: 1.3.6.1.2.1.2.2.1.7, row_in: 1.3.6.1.2.1.10.18.6.1.2, values: [2, 3]}
