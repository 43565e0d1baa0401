# Kamailio's dispatcher module, over JSON-RPC (the modules xhttp and jsonrpcs).
via: json
port: 5060
objects:
  destination:
    part: voice
    command: /RPC
    body: '{"jsonrpc": "2.0", "method": "dispatcher.list", "id": 1}'
    fields:
      set: result.RECORDS.SET.ID
      destination: result.RECORDS.SET.TARGETS.DEST.URI
      state: result.RECORDS.SET.TARGETS.DEST.FLAGS
    index: {set: text, destination: text}
    defaults: {set: "*"}
    # Active, trying, inactive or disabled; then P if it is being probed, and otherwise X.
    up: {AX: "", AP: "", TX: trying, TP: trying}
    down: {IX: inactive, IP: inactive}
    shut: [DX, DP]
