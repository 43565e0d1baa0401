# Intelligent-network services whose control is spread over two districts. The layout is illustrative.
# `availd survive` reads only the labels and the diagrams. See docs/examples/districts.md.
elements:
  gateway-e1:   {labels: {district: east, level: access}}
  gateway-e2:   {labels: {district: east, level: access}}
  softswitch-e: {labels: {district: east, level: control}}
  server-e:     {labels: {district: east, level: application}}
  trunk:        {labels: {district: east, level: transport}}
  gateway-w:    {labels: {district: west, level: access}}
  softswitch-w: {labels: {district: west, level: control}}
  server-w:     {labels: {district: west, level: application}}

blocks:
  east-access: {series: [{parallel: [gateway-e1, gateway-e2]}, softswitch-e]}
  west-access: {series: [gateway-w, softswitch-w]}
  # Each softswitch uses its own district's server, or the other's over the trunk.
  from-east: {series: [east-access, {parallel: [server-e, {series: [trunk, server-w]}]}]}
  from-west: {series: [west-access, {parallel: [server-w, {series: [trunk, server-e]}]}]}

services:
  prepaid-east:
    class: prepaid
    model: from-east
  prepaid-west:
    class: prepaid
    model: from-west
  televoting:                           # runs on the western server alone
    model: {series: [east-access, trunk, server-w]}
  emergency:                            # handsets can use either district
    model: {parallel: [from-east, from-west]}
