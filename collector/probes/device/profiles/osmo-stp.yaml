# Osmocom's STP, over its telnet console.
via: console
port: 4239
prompt: '[\w.-]+[>#] '
objects:
  asp:
    command: show cs7 instance {instance} asp
    heading: '-{5}'
    pattern: '(?P<asp>\S+)\s+\S+\s+(?P<state>\S+)'
    index: {instance: number, asp: text}
    defaults: {instance: 0}
    dynamic: {asp: 'asp-dyn-\d+'}  # It vanishes when it fails, and returns with the next number.
    up: {ASP_ACTIVE: "", ASP_INACTIVE: standby}
    down:
      ASP_DOWN: asp_down
      WAIT_ID_RESP: handshake
      WAIT_ID_GET: handshake
      WAIT_ID_ACK: handshake
      WAIT_ID_ACK2: handshake
    shut_when:  # Only the configuration shows it. Release 1.6 answers `shutdown` with "Not supported yet".
      - command: show cs7 config
        section: 'cs7 instance (?P<instance>\d+)|asp (?P<asp>\S+) \d'
        pattern: 'shutdown$'
  as:
    command: show cs7 instance {instance} as all
    heading: '-{5}'
    pattern: '(?P<as>\S+)\s+(?P<state>\S+)'
    index: {instance: number, as: text}
    defaults: {instance: 0}
    dynamic: {as: 'as-rkm-\d+'}  # It vanishes with its last ASP, and the next peer to register may get its name.
    up: [AS_ACTIVE]
    down: {AS_DOWN: as_down, AS_INACTIVE: inactive, AS_PENDING: pending}
  destination:  # A point code that one AS or several serve.
    command: show cs7 instance {instance} as all
    heading: '-{5}'
    pattern: '\S+\s+(?P<state>\S+)\s+\d+\s+(?P<dpc>\d[\d.-]*)'
    index: {instance: number, dpc: point_code}
    defaults: {instance: 0}
    up: [AS_ACTIVE]
    down: {AS_DOWN: as_down, AS_INACTIVE: inactive, AS_PENDING: pending}
    missing: down
  route:  # A configured route, such as one to a point code beyond another STP. Release 1.6 gives it no state.
    command: show cs7 instance {instance} route
    heading: '-{5}'
    pattern: '(?!.*\sdyn$)(?P<route>[\d.-]+/\d+)\s+(?P<state>[A-Za-z]+)'
    index: {instance: number, route: text}
    defaults: {instance: 0}
    up: [acces]
    down: {INACC: inaccessible}
routing:  # Routes lead to an AS, where other STPs have a linkset.
  instance: instance
  linksets:
    object: as
    command: show cs7 instance {instance} as all
    pattern: '(?P<as>\S+)\s+AS_\w+\s*\d*\s*(?P<adjacent>[\d.-]*)'
  routes:  # A mask of 14 or 24 bits means one point code. Later routes to it may leave the point code out.
    object: route
    command: show cs7 instance {instance} route
    pattern: '(?:(?=\S+/)(?P<route>(?P<dpc>[\d.-]+(?:/(?!14\b|24\b)\d+)?)(?:/\d+)?)\s+(?:[A-Za-z]+\s+)?)?(?:\d\s+)?\d+\s+(?P<as>\S+)\s+(?:\?|avail|UNAVAIL)'
  destinations:
    object: destination
    command: show cs7 instance {instance} as all
    pattern: '\S+\s+AS_\w+\s+\d+\s+(?P<dpc>\d[\d.-]*)'
