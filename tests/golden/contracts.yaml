# Tables, contracts, a check and planned work, on the history that network.yaml has. Nothing is polled.
storage: contracts.db
types:
  sbc: {mtbf: 20000h, mttr: 2h}
tables:
  - rows: controllers.csv
    elements:
      "{Name}": {type: sbc, labels: {site: "{Site}"}}
elements:
  sbc-1: {type: sbc, previous_names: [old-sbc], labels: {site: north}}
  router: {mtbf: 100000h, mttr: 3h, labels: {site: north}}
maintenance:
  - {elements: [sbc-1], every: first monday, at: "03:00", duration: 30m, outage: true}
incidents:
  reportable:
    major: {users: 1000, duration: 5m}
services:
  office:
    target: 99.99%
    period: month
    timezone: Europe/Berlin
    hours: {days: [mon, tue, wed, thu, fri], from: "08:00", to: "18:00", holidays: [2025-02-12]}
    shortest_outage: 1m
    users: 1200
    labels: {customer: harbour}
    model: {series: [router, {parallel: [{select: {types: [sbc]}}]}]}
  checked:
    users: 300
    model: sbc-2
    checked_by: router
