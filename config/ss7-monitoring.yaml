# A centre that monitors an SS7 network, built from commodity parts. Each part can be duplicated, or replaced
# by an industrial one. The figures and prices are illustrative. See docs/examples/ss7-monitoring.md.
types:
  # An option on a type is bought for all its elements or for none.
  probe:
    mtbf: 120000h
    mttr: 4h                            # at unstaffed transfer points
    cost: 3
    options:
      duplicated: {copies: 2, cost: 6}  # an option's cost replaces the element's
      industrial: {mtbf: 900000h, cost: 5}

elements:
  probe-north: {type: probe}
  probe-south: {type: probe}
  router:
    mtbf: 60000h
    mttr: 2h
    cost: 11
    options:
      duplicated: {copies: 2, cost: 22}
      industrial: {mtbf: 400000h, cost: 17.5}
  switch:
    mtbf: 90000h
    mttr: 2h
    cost: 4
    options:
      duplicated: {copies: 2, cost: 8}
      industrial: {mtbf: 700000h, cost: 6.8}
  server:
    mtbf: 20000h
    mttr: 4h
    cost: 31
    options:
      duplicated: {copies: 2, cost: 62}
      industrial: {mtbf: 300000h, cost: 50}
      spares-on-site: {mttr: 1h, cost: 37}
  database:
    mtbf: 15000h
    mttr: 6h
    cost: 43
    options:
      duplicated: {copies: 2, cost: 86}
      industrial: {mtbf: 250000h, cost: 71}
  ups:
    mtbf: 50000h
    mttr: 1h
    cost: 13
    options:
      duplicated: {copies: 2, cost: 26}
      industrial: {mtbf: 500000h, cost: 19}

services:
  monitoring:
    target: 0.99998                     # as available as the route sets that it watches should be
    model: {series: [probe-north, probe-south, router, switch, server, database, ups]}
