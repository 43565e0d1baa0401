# An outage pages, a warning goes to the chat, and what can wait for the day goes into one mail.
route:
  receiver: chat
  group_by: [job, alertname]
  group_wait: 10s
  group_interval: 1m
  repeat_interval: 12h
  routes:
    # These repeat a fault's alert for each service. To tell a service's owner, put a route above this one.
    - matchers: ['grouped_in=~".+"']
      receiver: nobody
    # One notification for each fault, and one more if it grows.
    - matchers: ['severity="critical"']
      receiver: pager
      group_wait: 1s
      group_interval: 5s
      repeat_interval: 1h
      routes:
        - matchers: ['fault=~".+"']
          group_by: [job, fault]
    - matchers: ['alertname="AvaildSpareLost"']
      group_by: [job, fault]
    # The digest. It is sent again when a service is new to it, and once a day.
    - matchers: ['alertname=~"Availd(PredictionBelowTarget|ForecastBelowTarget|NextPeriodAtRisk|ErrorBudgetSpent)"']
      receiver: mail
      group_by: [job]
      group_wait: 30s
      group_interval: 2m
      repeat_interval: 24h

# Each receiver posts to a placeholder. Replace its `webhook_configs` by the example below it, or by your own.
receivers:
  - name: nobody

  - name: pager
    webhook_configs: [{url: "http://127.0.0.1:5001/pager"}]
    # pagerduty_configs:
    #   - url: https://events.pagerduty.com/v2/enqueue
    #     routing_key: YOUR-INTEGRATION-KEY
    #     # An incident's update has newer words than the incident itself.
    #     description: >-
    #       {{ $a := index .Alerts 0 }}
    #       {{- range .Alerts.Firing }}{{ if or .Labels.revision (ne $a.Status "firing") }}{{ $a = . }}{{ end }}{{ end }}
    #       {{- $a.Annotations.summary }}
    #       {{- if and (not .GroupLabels.fault) (gt (len .Alerts.Firing) 1) }} ({{ len .Alerts.Firing }} alerts){{ end }}
    #     client: availd
    #     client_url: '{{ (index .Alerts 0).Annotations.page }}'
    #     details:
    #       firing: >-
    #         {{ $update := "" }}
    #         {{- range .Alerts.Firing }}{{ if .Labels.revision }}{{ $update = .Annotations.description }}{{ end }}{{ end }}
    #         {{- with $update }}{{ . }}{{ else }}
    #         {{- range .Alerts.Firing }}{{ .Annotations.summary }}. {{ .Annotations.description }}{{ "\n" }}{{ end }}{{ end }}
    #       resolved: ""

  - name: chat
    webhook_configs: [{url: "http://127.0.0.1:5001/chat"}]
    # slack_configs:  # Mattermost and Rocket.Chat take the same.
    #   - api_url: https://hooks.slack.com/services/YOUR/WEB/HOOK
    #     send_resolved: true
    #     title: '{{ if eq .Status "resolved" }}Resolved: {{ end }}{{ .CommonLabels.alertname }}'
    #     title_link: '{{ (index .Alerts 0).Annotations.page }}'
    #     # Slack would read a name with < or & in it as markup.
    #     text: |-
    #       {{ range .Alerts }}{{ if eq .Status $.Status -}}
    #       {{ printf "%s. %s" .Annotations.summary .Annotations.description | reReplaceAll "&" "&amp;" | reReplaceAll "<" "&lt;" }}
    #       {{ end }}{{ end }}

  - name: mail
    webhook_configs: [{url: "http://127.0.0.1:5001/mail", send_resolved: false}]
    # email_configs:
    #   - to: noc@example.net
    #     from: availd@example.net
    #     smarthost: mail.example.net:587
    #     require_tls: true
    #     headers: {Subject: 'availd digest: {{ len .Alerts.Firing }} to work through'}
    #     html: ""
    #     text: |-
    #       {{ range .Alerts.Firing -}}
    #       {{ .Annotations.summary }}.
    #       {{ .Annotations.description }}
    #       {{ .Annotations.page }}
    #
    #       {{ end }}

inhibit_rules:
  # The forecast and the next period only repeat a design that falls short, or a spare that is lost.
  - source_matchers: ['alertname=~"Availd(PredictionBelowTarget|RedundancyLost|ServiceDown)"']
    target_matchers: ['alertname=~"Availd(ForecastBelowTarget|NextPeriodAtRisk)"']
    equal: [job, service]
  - source_matchers: ['alertname="AvaildServiceDown"']
    target_matchers: ['alertname=~"Availd(ErrorBudgetSpent|ServiceUnknown|CoveragePoor)"']
    equal: [job, service]
  - source_matchers: ['alertname="AvaildServiceUnknown"']
    target_matchers: ['alertname="AvaildCoveragePoor"']
    equal: [job, service]
