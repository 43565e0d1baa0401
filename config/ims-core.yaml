# An IMS core with sliding redundancy. Three servers carry the P-, I- and S-CSCF roles, and a fourth can
# take over any of them. The figures are illustrative. See docs/examples/ims-core.md.
types:
  cscf: {mtbf: 20000h, mttr: 2h}        # 2 h is usual for a staffed site
  hss:  {mtbf: 10000h, mttr: 2h}

elements:
  cscf-1: {type: cscf}
  cscf-2: {type: cscf}
  cscf-3: {type: cscf}
  cscf-4: {type: cscf}
  hss-a:  {type: hss}
  hss-b:  {type: hss}

blocks:
  cscf-pool: {at_least: 3, of: [cscf-1, cscf-2, cscf-3, cscf-4]}
  # hss-a is active. One takeover in fifty fails, and an engineer has to finish it.
  hss-pair: {standby: [hss-a, hss-b], switchover: 20s, switchover_success: 98%, manual_switchover: 30m}

services:
  no-spare:
    model: {series: [cscf-1, cscf-2, cscf-3]}
  sliding-spare:
    model: cscf-pool
  registration:
    model: {series: [cscf-pool, hss-pair]}
