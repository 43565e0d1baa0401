# Two LTE cells with the same traffic, whose base stations are down for the same share of the time. The
# figures are illustrative. See docs/examples/lte-cell.md.
types:
  enodeb:
    cell:
      channels: 20                      # requests served at once
      capacity: 40                      # served and waiting together; any more are blocked
      arrivals_per_second: 0.5
      holding_time: 30s

elements:
  # With a probe, these figures give way to the station's own history.
  brief-outages: {type: enodeb, mtbf: 1h, mttr: 10s}
  long-outages:  {type: enodeb, mtbf: 60h, mttr: 10m}
