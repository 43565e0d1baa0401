# Five customers of a small operator, with prices and what could be bought. docs/guides/planning.md plans for them.
# The network is invented, and so is its year of outages in upgrades.csv.
types:
  switch:
    mtbf: 100000h
    mttr: 8h
    options:
      spare-on-site: {mttr: 1h, cost_once: 1500}
  fibre: {mtbf: 20000h, mttr: 8h, labels: {duct: bridge}}

elements:
  router: {mtbf: 60000h, mttr: 4h, cost: 9000, options: {second: {copies: 2, cost: 18000}}}
  fibre-1: {type: fibre}
  fibre-2: {type: fibre, options: {other-duct: {labels: {duct: east}, cost: 20000}}}
  sw-bank: {type: switch}
  sw-clinic: {type: switch}
  sw-harbour: {type: switch}
  sw-hotel: {type: switch}
  radio: {availability: 99.9%, mttr: 2h}

blocks:
  uplink: {parallel: [fibre-1, fibre-2]}

services:
  harbour: &contract
    model: {series: [router, sw-harbour]}
    target: 99.99%
    period: month
    users: 300
    fee: 3000
    credits: {99.99%: 10%, 99.5%: 25%}
    labels: {team: business}
  hotel: {<<: *contract, model: {series: [router, uplink, sw-hotel]}, target: 99.9%, users: 80, credits: {99.9%: 10%}}
  bank: {<<: *contract, model: {series: [router, uplink, sw-bank]}, users: 900, fee: 12000}
  clinic: {<<: *contract, model: {series: [router, uplink, sw-clinic]}, target: 99.995%, labels: {team: public}}
  lighthouse: {<<: *contract, model: {series: [router, radio]}, users: 4, fee: 100, labels: {team: public}}
