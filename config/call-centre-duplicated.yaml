# The call centre of call-centre.yaml once its two edge routers are duplicated. See docs/examples/call-centre.md.
#
# The MTBFs and repair times are from tables 3.3, 3.6 and 3.8 of R. Butėnas, "Analysis of VoIP Service
# Availability", Kaunas University of Technology, 2015. The order of the call's path is read from its text.
# The targets are illustrative.
types:
  exchange: {mttr: 6h, layers: {isup: 380000h, sccp: 174000h, mtp3: 140000h, mtp2: 235000h, hardware: 260000h}}
  router:   {layers: {ip: 28000h, ethernet: 70000h, hardware: 378310h}}

elements:
  # From the caller to the provider.
  caller:            {mttr: 4h, mtbf: 750000h}
  exchange-1:        {type: exchange}
  trunk:             {mttr: 24h, mtbf: 87600h}
  exchange-2:        {type: exchange}
  # At the provider.
  gateway:           {mttr: 4h, layers: {ip: 28000h, ethernet: 70000h, hardware: 16500h}}
  pbx:
    mttr: 4h
    layers: {codec: 140000h, sip: 140000h, rtp: 46667h, ip: 28000h, ethernet: 70000h, hardware: 120000h}
  provider-router:   {type: router, mttr: 2h}
  provider-router-2: {type: router, mttr: 2h}
  provider-onu:      {mttr: 2h, layers: {ethernet: 70000h, hardware: 482583h}}
  # In the call centre.
  centre-onu:        {mttr: 4h, layers: {ethernet: 70000h, hardware: 14900h}}
  centre-router:     {type: router, mttr: 4h}
  centre-router-2:   {type: router, mttr: 4h}
  core-switch:       {mttr: 2h, layers: {ip: 28000h, ethernet: 70000h, hardware: 69825h}}
  floor-switch:      {mttr: 2h, layers: {ethernet: 70000h, hardware: 784286h}}
  phone:             {mttr: 0.5h, layers: {sip: 140000h, rtp: 46667h, ip: 28000h, ethernet: 70000h, hardware: 402960h}}

blocks:
  provider-routers: {parallel: [provider-router, provider-router-2]}
  centre-routers:   {parallel: [centre-router, centre-router-2]}
  pstn:     {series: [caller, exchange-1, trunk, exchange-2]}
  provider: {series: [gateway, pbx, provider-routers, provider-onu]}
  centre:   {series: [centre-onu, centre-routers, core-switch, floor-switch, phone]}
  call:     {series: [pstn, provider, centre]}

services:
  signalling: {target: 99.8%, model: call, skip_layers: [codec]}
  media:      {target: 99.8%, model: call, skip_layers: [sip, isup, sccp, mtp3]}
