# FreeSWITCH's Sofia gateways, over the event socket. The status follows both the registration and the pings.
via: esl
port: 8021
objects:
  gateway:
    part: voice
    command: sofia xmlstatus gateway
    section: '<name>(?P<gateway>[^<]+)</name>'
    pattern: '<status>(?P<state>[^<]*?)(?: \(ping\))?</status>'  # "(ping)" follows while one is unanswered.
    index: {gateway: text}
    up: [UP]
    down: [DOWN]
