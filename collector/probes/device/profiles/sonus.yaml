# Sonus (Ribbon) GSX gateways: SONUS-SS7-MTP3-MIB and SONUS-TRUNK-GROUP-RESOURCES-MIB.
objects:
  link:
    oid: 1.3.6.1.4.1.2879.2.5.3.3.1.4.3.1.2
    index: {link: number}
    down_bits: [0, 28, 30, 31]  # Unavailable, inhibited or blocked by the far end, or layer 2 is out.
    otherwise: up
    shut_when:
      - {oid: 1.3.6.1.4.1.2879.2.5.3.3.1.4.3.1.2, bits: [27, 29]}  # Inhibited or blocked at this end.
      - {oid: 1.3.6.1.4.1.2879.2.5.3.3.1.4.3.1.10, values: [1]}  # Deactivated, itself or with its linkset.
      - {oid: 1.3.6.1.4.1.2879.2.5.3.3.1.4.2.1.8, values: [1]}  # The operator's block.
      - {oid: 1.3.6.1.4.1.2879.2.5.3.3.1.4.2.1.9, values: [1]}  # The operator's inhibit.
  destination:
    oid: 1.3.6.1.4.1.2879.2.5.3.3.1.3.3.1.2
    index: {destination: number}
    up: {0: "", 2: congested, 4: restricted}
    down: {1: restarting, 3: inaccessible, 6: initialising}
  route:
    oid: 1.3.6.1.4.1.2879.2.5.3.3.1.6.3.1.2
    index: {route: number}
    down_bits: [1, 5]  # Unavailable or prohibited.
    up_bits: [6, 7]  # Restricted or available.
    shut_when:  # Its linkset is deactivated.
      - {oid: 1.3.6.1.4.1.2879.2.5.3.3.1.5.2.1.4, row_in: 1.3.6.1.4.1.2879.2.5.3.3.1.6.2.1.8, values: [0]}
  trunk_group:
    part: voice
    oid: 1.3.6.1.4.1.2879.2.2.3.1.1.3.1.2
    index: {trunk_group: text}
    find: {trunk_group: 1.3.6.1.4.1.2879.2.2.3.1.1.2.2.1.2}
    up: [1]
    down: {2: out_of_service}
    shut: {3: draining}
    shut_when:  # Disabled, or put out of service.
      - {oid: 1.3.6.1.4.1.2879.2.2.3.1.1.2.2.1.12, values: [1]}
      - {oid: 1.3.6.1.4.1.2879.2.2.3.1.1.2.2.1.13, values: [2]}
routing:  # A link is in the linkset that has the same node and the same destination at its far end.
  instance: node
  links:
    object: link
    oid: 1.3.6.1.4.1.2879.2.5.3.3.1.4.3.1.2
    index: {link: number}
    columns: {node: 1.3.6.1.4.1.2879.2.5.3.3.1.4.2.1.10, adjacent: 1.3.6.1.4.1.2879.2.5.3.3.1.4.2.1.11}
  linksets:
    oid: 1.3.6.1.4.1.2879.2.5.3.3.1.5.2.1.5
    index: {linkset: number}
    columns: {node: 1.3.6.1.4.1.2879.2.5.3.3.1.5.2.1.5, adjacent: 1.3.6.1.4.1.2879.2.5.3.3.1.5.2.1.6}
  routes:
    object: route
    oid: 1.3.6.1.4.1.2879.2.5.3.3.1.6.3.1.2
    index: {route: number}
    columns:
      node: 1.3.6.1.4.1.2879.2.5.3.3.1.6.2.1.6
      destination: 1.3.6.1.4.1.2879.2.5.3.3.1.6.2.1.7
      linkset: 1.3.6.1.4.1.2879.2.5.3.3.1.6.2.1.8
  destinations:
    object: destination
    oid: 1.3.6.1.4.1.2879.2.5.3.3.1.3.3.1.2
    index: {destination: number}
    columns:
      node: 1.3.6.1.4.1.2879.2.5.3.3.1.3.2.1.7
      name: 1.3.6.1.4.1.2879.2.5.3.3.1.3.2.1.5  # sonusSs7DestinationPcInFormat
