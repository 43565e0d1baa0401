# A small IMS and SS7 network, all of it simulated on loopback. The figures are illustrative.
storage: simulated.db
defaults: {interval: 1s, timeout: 800ms, settle: 5s, labels: {simulated: "true"}}
estimation: {refresh: 5s}

agents:
  core: {host: 127.0.0.1, port: $core, community: demo}
  stp-north: {host: 127.0.0.1, port: $stp_north, community: demo}
  stp-south: {host: 127.0.0.1, port: $stp_south}

types:
  sbc: {mtbf: 4000h, mttr: 2h}
  cscf: {mtbf: 6000h, mttr: 2h}
  hss: {mtbf: 8000h, mttr: 3h}
  fibre: {mtbf: 5000h, mttr: 6h}
  stp: {mtbf: 30000h, mttr: 2h}
  ss7-link: {mtbf: 2500h, mttr: 3h}

elements:
  core-router: {mtbf: 400000h, mttr: 1h, snmp: {agent: core}}
  # Both fibres from A cross one bridge. The diagram does not say so, but the simulated year shows it.
  fibre-a-c: {type: fibre, snmp: {agent: core, interface: Te0/1}, labels: {duct: bridge}}
  fibre-a-d: {type: fibre, snmp: {agent: core, interface: Te0/2}, labels: {duct: bridge}}
  fibre-c-d: {type: fibre, snmp: {agent: core, interface: Te0/3}}
  fibre-c-b: {type: fibre, snmp: {agent: core, interface: Te0/4}}
  fibre-d-b: {type: fibre, snmp: {agent: core, interface: Te0/5}}

  sbc-1: {type: sbc, sip: {uri: "sip:sbc-1@127.0.0.1:$sip_udp"}, behind: core-router, labels: {site: north}}
  sbc-2: {type: sbc, sip: {uri: "sip:sbc-2@127.0.0.1:$sip_tcp;transport=tcp"}, behind: core-router, labels: {site: south}}
  cscf-1: {type: cscf, sip: {uri: "sip:cscf-1@127.0.0.1:$sip_udp"}}
  cscf-2: {type: cscf, sip: {uri: "sip:cscf-2@127.0.0.1:$sip_udp"}}
  cscf-3: {type: cscf, sip: {uri: "sip:cscf-3@127.0.0.1:$sip_udp"}}
  cscf-4: {type: cscf, sip: {uri: "sip:cscf-4@127.0.0.1:$sip_udp"}}
  hss-1: {type: hss, snmp: {agent: core, oid: 1.3.6.1.4.1.32473.1.1, up: [1], down: [2]}}
  hss-2: {type: hss, snmp: {agent: core, oid: 1.3.6.1.4.1.32473.1.2, up: [1], down: [2]}}
  voicemail-server: {mtbf: 5000h, mttr: 2h, sip: {uri: "sip:voicemail-server@127.0.0.1:$sip_udp"}}

  stp-north: {type: stp, snmp: {agent: stp-north}, labels: {site: north}}
  link-0: {type: ss7-link, ss7: {agent: stp-north, profile: cisco-itp, linkset: ls1, slc: 0}, labels: {site: north}}
  link-1: {type: ss7-link, ss7: {agent: stp-north, profile: cisco-itp, linkset: ls1, slc: 1}, labels: {site: north}}
  stp-south: {type: stp, ss7: {agent: stp-south, profile: osmo-stp, object: node}, labels: {site: south}}
  asp-south: {type: ss7-link, ss7: {agent: stp-south, profile: osmo-stp, asp: peer1}, labels: {site: south}}

  # No diagram holds the media gateway. Only the test call shows that calls need it.
  media-gateway: {mtbf: 1000000h, mttr: 1m, sip: {uri: "sip:media-gateway@127.0.0.1:$sip_udp"}}
  test-call: {call: {uri: "sip:echo@127.0.0.1:$sip_udp", media: echo, duration: 200ms}, interval: 2s, timeout: 800ms}

  # The trunk is judged by its real traffic, so it can be partly down.
  trunk:
    mtbf: 20000h
    mttr: 1h
    snmp: {agent: core, attempts: 1.3.6.1.4.1.32473.2.1, successes: 1.3.6.1.4.1.32473.2.2, normal: 98%}

  carrier: {availability: 99.9998%, mttr: 4h}

blocks:
  border: {parallel: [sbc-1, sbc-2]}
  cscf-pool: {at_least: 3, of: [cscf-1, cscf-2, cscf-3, cscf-4]}
  hss: {standby: [hss-1, hss-2], switchover: 5s, switchover_success: 99%, manual_switchover: 20m}
  signalling:
    parallel:
      - series: [stp-north, {parallel: [link-0, link-1]}]
      - series: [stp-south, asp-south]
  transport:
    network:
      from: A
      to: B
      links: [[A, C, fibre-a-c], [A, D, fibre-a-d], [C, D, fibre-c-d], [C, B, fibre-c-b], [D, B, fibre-d-b]]

services:
  ims-calls:
    model: {series: [core-router, border, cscf-pool, hss]}
    checked_by: test-call
  pstn-calls:
    model: {series: [carrier, core-router, border, signalling]}
  ss7-route-set:
    target: 99.998%
    model: signalling
  backbone:
    model: {series: [core-router, transport]}
  voicemail:
    target: 99.99%
    model: {series: [core-router, cscf-pool, voicemail-server]}
  harbour-trunk:
    target: 99.95%
    period: month
    fee: 900
    credits: {99.95%: 10%, 99.5%: 25%}
    users: 400
    labels: {customer: Harbour}
    model: {series: [core-router, border, trunk]}
