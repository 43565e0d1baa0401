route:
  receiver: noc
  group_by: [job, service, severity]
  # Long enough for an outage to arrive and inhibit what it causes.
  group_wait: 10s
  group_interval: 1m
  repeat_interval: 12h
  routes:
    - matchers: ['severity="critical"']
      group_wait: 1s
      group_interval: 15s
      repeat_interval: 1h

receivers:
  - name: noc
    # Replace this with your pager, mail or chat.
    webhook_configs:
      - url: http://127.0.0.1:5001/

inhibit_rules:
  - source_matchers: ['alertname="AvaildServiceDown"']
    target_matchers: ['alertname=~"Availd.+"', 'alertname!="AvaildOutageUnexplained"', 'severity="warning"']
    equal: [job, service]
  - source_matchers: ['alertname="AvaildServiceUnknown"']
    target_matchers: ['alertname="AvaildCoveragePoor"']
    equal: [job, service]
