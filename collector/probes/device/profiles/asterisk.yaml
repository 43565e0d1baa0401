# Asterisk, over the manager interface: the linksets of chan_dahdi with libss7, and PJSIP's contacts.
via: ami
port: 5038
objects:
  linkset:
    command: ss7 show linkset {linkset}
    pattern: 'SS7 linkset (?P<linkset>\d+) status: (?P<state>.+)'
    index: {linkset: number}
    up: [Up]
    down: [Down]
  contact:
    part: voice
    command: pjsip show contacts
    heading: '={20}|No objects found'
    pattern: 'Contact:\s+(?P<aor>[^/\s]+)/(?P<uri>\S*)\s+\S+\s+(?P<state>\S+)'
    index: {aor: text, uri: text}
    defaults: {uri: "*"}
    up: [Avail]
    down: {Unavail: unreachable, Removed: removed}
    missing: down  # A contact that registered is gone once its registration lapses.
