# Cisco IP Transfer Point: CISCO-ITP-GSP-MIB, CISCO-ITP-XUA-MIB and CISCO-ITP-GRT-MIB.
objects:
  link:
    oid: 1.3.6.1.4.1.9.9.336.1.6.1.1.3
    index: {network: text, linkset: text, slc: number}
    defaults: {network: ""}
    up: [1]
    down: {2: failed, 4: unavailable}
    shut: [3]
    shut_when:  # The links of a shut linkset read "failed".
      - {oid: 1.3.6.1.4.1.9.9.336.1.5.1.1.6, index: [network, linkset], values: [2]}
      - {oid: 1.3.6.1.4.1.9.9.336.1.6.1.1.58, bits: [12, 14]}  # Inhibited or blocked at this end.
    cause: 1.3.6.1.4.1.9.9.336.1.6.1.1.4
    failures: 1.3.6.1.4.1.9.9.336.1.6.1.1.20
    unavailable_seconds: 1.3.6.1.4.1.9.9.336.1.6.1.1.28
    shut_seconds: 1.3.6.1.4.1.9.9.336.1.6.1.1.29
  linkset:
    oid: 1.3.6.1.4.1.9.9.336.1.5.1.1.6
    index: {network: text, linkset: text}
    defaults: {network: ""}
    up: [1]
    down: {3: unavailable}
    shut: [2]
  as:
    oid: 1.3.6.1.4.1.9.9.253.1.8.1.1.4
    index: {as: text}
    up: [3]
    down: {1: as_down, 2: inactive, 4: pending}
    shut_when:
      - {oid: 1.3.6.1.4.1.9.9.253.1.8.1.1.3, values: [1]}
  asp:
    oid: 1.3.6.1.4.1.9.9.253.1.9.1.1.2
    index: {asp: text, as: text}
    up: {3: "", 2: standby}
    down: {1: asp_down}
    shut_when:
      - {oid: 1.3.6.1.4.1.9.9.253.1.5.1.1.6, index: [asp], values: [1]}
      - {oid: 1.3.6.1.4.1.9.9.253.1.5.1.1.7, index: [asp], values: [1]}  # Blocked.
  destination:
    oid: 1.3.6.1.4.1.9.9.334.1.2.2.1.1
    index: {network: text, dpc: number, mask: number}
    defaults: {network: ""}
    up: {2: "", 4: restricted}
    down: {3: inaccessible}
  mate:  # The association with the other signalling gateway of a mated pair.
    oid: 1.3.6.1.4.1.9.9.253.1.4.1.1.14
    index: {mate: text}
    up: [3]
    down: {2: closed, 4: failed, 5: closing}
    shut_when:
      - {oid: 1.3.6.1.4.1.9.9.253.1.4.1.1.6, values: [1]}
  route:  # cgrtRouteStatus: one way to a destination, which also fails if the next node prohibits it.
    oid: 1.3.6.1.4.1.9.9.334.1.2.3.1.6
    index: &route {network: text, dpc: number, mask: number, cost: number, linkset: text}
    defaults: {network: ""}
    up: {2: "", 3: restricted}
    down: {4: unavailable}
    shut_when:  # Its linkset is shut.
      - {oid: 1.3.6.1.4.1.9.9.336.1.5.1.1.6, index: [network, linkset], values: [2]}
routing:
  instance: network
  links: {object: link, oid: 1.3.6.1.4.1.9.9.336.1.6.1.1.3, index: {network: text, linkset: text, slc: number}}
  linksets:
    object: linkset
    oid: 1.3.6.1.4.1.9.9.336.1.5.1.1.6
    index: {network: text, linkset: text}
    columns:
      own: 1.3.6.1.4.1.9.9.336.1.5.1.1.2  # cgspLinksetSourcePointCode
      adjacent: 1.3.6.1.4.1.9.9.336.1.5.1.1.4  # cgspLinksetAdjacentPointCode
  routes: {object: route, oid: 1.3.6.1.4.1.9.9.334.1.2.3.1.6, index: *route}
  destinations:
    object: destination
    oid: 1.3.6.1.4.1.9.9.334.1.2.2.1.1
    index: {network: text, dpc: number, mask: number}
    columns: {name: 1.3.6.1.4.1.9.9.334.1.2.2.1.13}  # cgrtDestDisplay
