# Three sites, 300 elements and 40 services, from two spreadsheets. docs/start/first-report.md walks through it.
# The network, the customers and the tickets are invented, and the addresses are reserved for documentation.
types:
  router: {mtbf: 300000h, mttr: 4h}
  switch: {mtbf: 200000h, mttr: 4h}
  sbc: {mtbf: 50000h, mttr: 2h}
  gateway: {mtbf: 80000h, mttr: 4h}
  power: {mtbf: 400000h, mttr: 1h, assume_up: true}

tables:
  - rows: devices.csv
    where: {Role: [router, switch]}
    elements:
      "{Hostname}": {type: "{Role}", tcp: {host: "{Address}", port: 22}, labels: {site: "{Site}"}}
  - rows: devices.csv
    where: {Role: [sbc, gateway]}
    elements:
      "{Hostname}": {type: "{Role}", sip: {uri: "sip:{Address}"}, labels: {site: "{Site}"}}
  - rows: devices.csv
    where: {Role: power}
    elements:
      "{Hostname}": {type: power, labels: {site: "{Site}"}}
    blocks:
      "core-{Site}":
        series:
          - "{Hostname}"
          - parallel: [{select: {types: [router], labels: {site: "{Site}"}}}]
          - parallel: [{select: {types: [sbc], labels: {site: "{Site}"}}}]
          - {at_least: 3, of: [{select: {types: [gateway], labels: {site: "{Site}"}}}]}
  - rows: customers.csv
    services:
      "{Customer}":
        target: "{Target}"
        period: month
        users: "{Users}"
        labels: {site: "{Site}"}
        model: {series: ["core-{Site}", {parallel: ["{Switch}", "{Second switch?}"]}]}
