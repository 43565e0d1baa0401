# AudioCodes Mediant gateways and SBCs: AC-SS7-MIB, AcAlarm, AcBoard and AcGateway.
objects:
  link:
    oid: 1.3.6.1.4.1.5003.9.10.12.1.3.21.1.7
    index: {link: number}
    up: [2]
    down: {1: busy}
    shut: [0]
    shut_when:
      - {oid: 1.3.6.1.4.1.5003.9.10.12.1.3.21.1.12, values: [1]}  # Busy through local maintenance.
      - {oid: 1.3.6.1.4.1.5003.9.10.12.1.3.22.1.3, values: [1]}  # Inhibited. The MIB does not say by which end.
      - {oid: 1.3.6.1.4.1.5003.9.10.12.1.3.22.1.7, values: [1, 3]}  # Blocked at this end.
  linkset:
    oid: 1.3.6.1.4.1.5003.9.10.12.1.4.31.21.1.8
    index: {node: number, linkset: number}
    defaults: {node: 0}
    up: [2]
    down: {1: busy}
    shut: [0]
    shut_when:
      - {oid: 1.3.6.1.4.1.5003.9.10.12.1.4.31.21.1.9, values: [1]}  # Busy through local maintenance.
  route_set:
    oid: 1.3.6.1.4.1.5003.9.10.12.1.4.32.21.1.8
    index: {node: number, route_set: number}
    defaults: {node: 0}
    up: [2]
    down: {1: busy}
    shut: [0]
  proxy_set:  # The alarm is major when the set is lost, and minor when only some of its servers are.
    part: voice
    oid: 1.3.6.1.4.1.5003.11.1.1.1.1.8
    index: {proxy_set: number}
    alarms:  # By the alarm's source, or by its text.
      - {1.3.6.1.4.1.5003.11.1.1.1.1.7: "*ProxyConnection#{proxy_set}"}
      - {1.3.6.1.4.1.5003.11.1.1.1.1.6: "Proxy Set Alarm Proxy Set {proxy_set}:*"}
      - {1.3.6.1.4.1.5003.11.1.1.1.1.6: "Proxy Set Alarm Proxy Set {proxy_set} *"}
    listed_in: 1.3.6.1.4.1.5003.9.10.3.1.2.1.22.1.2  # sipProxySetRowStatus
    requires: 1.3.6.1.4.1.5003
    up: {0: "", 2: degraded, 3: degraded}
    down: {4: proxy_lost, 5: proxy_lost}
  proxy:  # Older firmware has one alarm for its proxy, acBoardControllerFailureAlarm.
    part: voice
    oid: 1.3.6.1.4.1.5003.11.1.1.1.1.8
    alarms:
      - {1.3.6.1.4.1.5003.11.1.1.1.1.3: 1.3.6.1.4.1.5003.9.10.1.21.2.0.9}
    requires: 1.3.6.1.4.1.5003
    up: [0]
    down: {2: proxy_lost, 3: proxy_lost, 4: proxy_lost, 5: proxy_lost}
routing:
  instance: node
  links:
    object: link
    oid: &link 1.3.6.1.4.1.5003.9.10.12.1.4.31.22.1.7  # acSS7LinkSetLinkLinkNo
    index: {node: number, linkset: number, inner_link: number}
    columns: {link: *link}
  linksets: {object: linkset, oid: 1.3.6.1.4.1.5003.9.10.12.1.4.31.21.1.8, index: {node: number, linkset: number}}
  routes:
    oid: &linkset 1.3.6.1.4.1.5003.9.10.12.1.4.32.22.1.7  # acSS7RouteSetRouteLinkSetNo
    index: {node: number, route_set: number, inner_route: number}
    columns: {linkset: *linkset}
  destinations:
    object: route_set
    oid: 1.3.6.1.4.1.5003.9.10.12.1.4.32.21.1.8
    index: {node: number, route_set: number}
    columns: {name: 1.3.6.1.4.1.5003.9.10.12.1.4.32.21.1.9}  # acSS7RouteSetDPC
