# Only `port` is polled, on loopback.
types:
  sbc: {mtbf: 20000h, mttr: 2h, cost: 10, options: {better: {mtbf: 80000h, cost: 14}}}
elements:
  sbc-1: {type: sbc, previous_names: [old-sbc], labels: {district: north, level: edge}}
  sbc-2: {type: sbc, labels: {district: south, level: edge}}
  router:
    mtbf: 100000h
    mttr: 3h
    cost: 5
    options: {twin: {copies: 2, cost: 10}}
    labels: {district: north, level: core}
  carrier: {availability: 99.9995%, mttr: 4h}
  station:
    mtbf: 5000h
    mttr: 1h
    cell: {channels: 10, capacity: 25, arrivals_per_second: 0.25, holding_time: 30s}
  port: {tcp: {host: 127.0.0.1, port: 1}, interval: 100ms, fail_after: 1}
maintenance:
  - {elements: [sbc-1, sbc-2], start: 2025-01-20T02:00:00Z, end: 2025-01-20T04:00:00Z}
services:
  calls:
    target: 99.99%
    class: voice
    period: 10y
    model: {series: [carrier, router, {parallel: [sbc-1, sbc-2]}]}
  probed:
    model: port
