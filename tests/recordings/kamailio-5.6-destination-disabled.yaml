# What a device answered to `availd probe`. Addresses, host names, users and secrets have stand-ins.
# Other names and point codes are as the device gave them: read this before you share it.
element:
  device:
    agent: device
    profile: kamailio
    destination: sip:user1@198.18.0.1:5062
verdict:
  state: shut
  reason: admin_down
commands:
  '/RPC {"jsonrpc": "2.0", "method": "dispatcher.list", "id": 1}':
  - '{'
  - "\"jsonrpc\":\t\"2.0\","
  - "\"result\":\t{"
  - "\"NRSETS\":\t1,"
  - "\"RECORDS\":\t[{"
  - "\"SET\":\t{"
  - "\"ID\":\t1,"
  - "\"TARGETS\":\t[{"
  - "\"DEST\":\t{"
  - "\"URI\":\t\"sip:user1@198.18.0.1:5062\","
  - "\"FLAGS\":\t\"DX\","
  - "\"PRIORITY\":\t0"
  - '}'
  - '}, {'
  - "\"DEST\":\t{"
  - "\"URI\":\t\"sip:198.18.0.2:5062\","
  - "\"FLAGS\":\t\"AX\","
  - "\"PRIORITY\":\t0"
  - '}'
  - '}]'
  - '}'
  - '}]'
  - '},'
  - "\"id\":\t1"
  - '}'
