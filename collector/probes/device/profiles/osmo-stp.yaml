# Osmocom's STP, over its telnet console.
via: console
port: 4239
prompt: '[\w.-]+[>#] '
objects:
  asp:
    command: show cs7 instance {instance} asp
    pattern: '(?P<asp>\S+)\s+\S+\s+(?P<state>ASP_\w+|uninitialized)'
    index: {instance: number, asp: text}
    defaults: {instance: 0}
    dynamic: {asp: 'asp-dyn-\d+'}  # It vanishes when it fails, and returns with the next number.
    up: {ASP_ACTIVE: "", ASP_INACTIVE: standby}
    down: {ASP_DOWN: asp_down}
  as:
    command: show cs7 instance {instance} as all
    pattern: '(?P<as>\S+)\s+(?P<state>AS_\w+)'
    index: {instance: number, as: text}
    defaults: {instance: 0}
    up: [AS_ACTIVE]
    down: {AS_DOWN: as_down, AS_INACTIVE: inactive, AS_PENDING: pending}
