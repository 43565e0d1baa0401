# What a device answered to `availd probe`. Addresses, host names, users and secrets have stand-ins.
# Other names and point codes are as the device gave them: read this before you share it.
element:
  device:
    agent: device
    profile: osmo-stp
    asp: peer1
verdict:
  state: down
  reason: asp_down
commands:
  show cs7 instance 0 asp:
  - '                                                          Effect Primary'
  - ASP Name      AS Name       State          Type Remote IP Addr:Rmt Port SCTP
  - '------------  ------------  -------------  ---- ----------------------- ----------'
  - 'peer1         ?             ASP_DOWN       ipa   198.18.0.1:31213            '
