# yaml-language-server: $schema=schema.json
#
# A starting point for a NOC. Replace the addresses, which are reserved for documentation, and the figures,
# which are illustrative. Then:
#
#   availd check config/availd.yaml          validate it; nothing is sent
#   availd probe config/availd.yaml sbc-1    try one element
#   availd run config/availd.yaml
#
# docs/reference/configuration.md describes every key.
version: 1
storage: availd.db # beside this file, or postgresql://...
listen: 127.0.0.1:19735

# Three failed probes in a row confirm an outage, which is dated from the first of them.
defaults: {interval: 5s, timeout: 2s, fail_after: 3, recover_after: 2}

# Whatever is asked over SNMP or a console. A secret is "${VARIABLE}" or {file: PATH}.
agents:
  core-1: {host: 192.0.2.1, community: "${SNMP_COMMUNITY}"}
  stp-1:
    host: 192.0.2.5
    user: noc
    auth: {protocol: sha256, password: "${SNMP_AUTH}"}
    privacy: {protocol: aes, password: "${SNMP_PRIVACY}"}
  stp-2: {host: 192.0.2.6, port: 4239}

# Datasheet figures. Recorded outages correct them, and the elements of a type share their evidence.
types:
  sbc: {mtbf: 50000h, mttr: 2h}
  stp: {mtbf: 80000h, mttr: 4h}
  ss7-link: {mtbf: 5000h, mttr: 3h}

# `availd discover config/availd.yaml core-1` prints an agent's interfaces and links in this form.
elements:
  router: {mtbf: 300000h, mttr: 1h, snmp: {agent: core-1}, labels: {site: north}}
  uplink: {mtbf: 500000h, mttr: 1h, snmp: {agent: core-1, interface: Gi0/1}}

  # While the router is down these are unknown, so its failure is one outage and not three.
  sbc-1: {type: sbc, sip: {uri: "sip:192.0.2.10:5060"}, behind: router}
  sbc-2: {type: sbc, sip: {uri: "sip:192.0.2.11;transport=tcp"}, behind: router}

  stp-1: {type: stp, snmp: {agent: stp-1}}
  link-0: {type: ss7-link, ss7: {agent: stp-1, profile: cisco-itp, linkset: ls1, slc: 0}}
  link-1: {type: ss7-link, ss7: {agent: stp-1, profile: cisco-itp, linkset: ls1, slc: 1}}
  stp-2: {type: stp, ss7: {agent: stp-2, profile: osmo-stp, object: node}}
  asp-1: {type: ss7-link, ss7: {agent: stp-2, profile: osmo-stp, asp: peer1}}

  # No probe: a contract's figure.
  carrier: {availability: 99.9995%, mttr: 4h}

# Named parts of a diagram. A name that appears twice is one physical thing.
blocks:
  signalling:
    parallel:
      - series: [stp-1, {parallel: [link-0, link-1]}]
      - series: [stp-2, asp-1]

services:
  pstn-calls:
    target: 99.999%
    model:
      series: [carrier, router, uplink, signalling, {parallel: [sbc-1, sbc-2]}]
  ss7-route-set:
    target: 99.998%
    model: signalling

# Time inside a window is planned, and counts as neither up nor down.
maintenance:
  - {elements: [sbc-1], every: last sunday, at: "02:30", duration: 1h, timezone: Europe/Berlin}
