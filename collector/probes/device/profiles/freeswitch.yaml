# FreeSWITCH's Sofia gateways, over the event socket. The status follows both the registration and the pings.
via: esl
port: 8021
objects:
  gateway:
    part: voice
    command: sofia xmlstatus gateway
    section: '<name>(?P<gateway>[^<]+)</name>'
    pattern: '<status>(?P<state>[^<]*)</status>'
    index: {gateway: text}
    up: [UP]
    down: [DOWN]
