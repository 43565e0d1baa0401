# A call centre as three segments, before and after its edge routers are duplicated, from R. Butėnas, "Analysis
# of VoIP Service Availability", Kaunas University of Technology, 2015. See docs/examples/call-centre.md.
#
# These are mean lives with nothing repaired, so only the figures of `availd predict --mission` mean anything.
elements:
  # From the caller to the provider.
  pstn-access-signalling:      {mtbf: 12956h}
  pstn-access-media:           {mtbf: 16325h}
  pstn-access-media-2:         {mtbf: 22063h}
  fibre-access-signalling:     {mtbf: 2633h}
  fibre-access-media:          {mtbf: 3906h}
  # Through the provider. The media of a call over fibre does not need this segment.
  pstn-provider-signalling:    {mtbf: 3929h}
  pstn-provider-signalling-2:  {mtbf: 3911h}
  pstn-provider-media:         {mtbf: 4571h}
  pstn-provider-media-2:       {mtbf: 4546h}
  fibre-provider-signalling:   {mtbf: 3265h}
  fibre-provider-signalling-2: {mtbf: 5086h}
  # From the provider to the agent's phone.
  pstn-centre-signalling:      {mtbf: 4843h}
  pstn-centre-media:           {mtbf: 4780h}
  pstn-centre-2:               {mtbf: 7495h}
  fibre-centre-signalling:     {mtbf: 4773h}
  fibre-centre-signalling-2:   {mtbf: 7018h}
  fibre-centre-media:          {mtbf: 3441h}
  fibre-centre-media-2:        {mtbf: 6535h}

services:
  pstn-signalling:
    model: {series: [pstn-access-signalling, pstn-provider-signalling, pstn-centre-signalling]}
  pstn-signalling-duplicated:
    model: {series: [pstn-access-signalling, pstn-provider-signalling-2, pstn-centre-2]}
  pstn-media:
    model: {series: [pstn-access-media, pstn-provider-media, pstn-centre-media]}
  pstn-media-duplicated:
    model: {series: [pstn-access-media-2, pstn-provider-media-2, pstn-centre-2]}
  fibre-signalling:
    model: {series: [fibre-access-signalling, fibre-provider-signalling, fibre-centre-signalling]}
  fibre-signalling-duplicated:
    model: {series: [fibre-access-signalling, fibre-provider-signalling-2, fibre-centre-signalling-2]}
  fibre-media:
    model: {series: [fibre-access-media, fibre-centre-media]}
  fibre-media-duplicated:
    model: {series: [fibre-access-media, fibre-centre-media-2]}
