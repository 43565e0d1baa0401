# Asterisk with chan_dahdi and libss7, over the manager interface.
via: ami
port: 5038
objects:
  linkset:
    command: ss7 show linkset {linkset}
    pattern: 'SS7 linkset (?P<linkset>\d+) status: (?P<state>\w+)'
    index: {linkset: number}
    up: [Up]
    down: [Down]
