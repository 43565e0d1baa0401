"""The one fitted model: a joint distribution of all elements' states. docs/method/model.md has its formulas.

`fit` makes a `FleetModel` in these stages, and `ServiceCauses` applies it to one diagram.

record        each element's outages and watched time, with old evidence weighed down
rates         each element's MTBF and MTTR, from its datasheet, its peer group and its own record
repeats       outages that began together, which may strike the same elements again
label_causes  the rest of the joint downtime, as shocks to groups that share a label
life_tables   how the chance of a repair or a relapse changes with age
"""
