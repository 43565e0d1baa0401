# The call centre of call-centre.yaml once its edge routers are duplicated. The diagrams are the same, because
# the routers are inside the segments: only the segments' figures change. See docs/examples/call-centre.md.
#
# The MTBF of each segment is from R. Butėnas, "Analysis of VoIP Service Availability", Kaunas University of
# Technology, 2015. The repair time and the targets are illustrative.
defaults: {mttr: 4h}

elements:
  # From the caller to the provider.
  pstn-access-signalling:    {mtbf: 12956h}
  pstn-access-media:         {mtbf: 22063h}
  fibre-access-signalling:   {mtbf: 2633h}
  fibre-access-media:        {mtbf: 3906h}
  # Through the provider. The media of a call over fibre does not need this segment.
  pstn-provider-signalling:  {mtbf: 3911h}
  pstn-provider-media:       {mtbf: 4546h}
  fibre-provider-signalling: {mtbf: 5086h}
  # From the provider to the agent's phone.
  pstn-centre-signalling:    {mtbf: 7495h}
  pstn-centre-media:         {mtbf: 7495h}
  fibre-centre-signalling:   {mtbf: 7018h}
  fibre-centre-media:        {mtbf: 6535h}

services:
  pstn-signalling:
    target: 99.8%
    model: {series: [pstn-access-signalling, pstn-provider-signalling, pstn-centre-signalling]}
  pstn-media:
    target: 99.8%
    model: {series: [pstn-access-media, pstn-provider-media, pstn-centre-media]}
  fibre-signalling:
    target: 99.7%
    model: {series: [fibre-access-signalling, fibre-provider-signalling, fibre-centre-signalling]}
  fibre-media:
    target: 99.8%
    model: {series: [fibre-access-media, fibre-centre-media]}
