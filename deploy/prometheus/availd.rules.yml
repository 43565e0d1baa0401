# Alerts for availd. The names of its scrape jobs must start with "availd".
#
# One job is one installation. Its processes export the same services and elements, so the rules reduce
# them to one alert and a failover changes nothing. `last_over_time` carries a firing alert across a restart.
# Planned work starts no alert. A warning that was firing before it stays, so that it is not sent again after.
#
# People are told of faults: AvaildIncident and AvaildSpareLost. An alert with the label `grouped_in` repeats
# one of those for a single service. Links lead to the address that Prometheus scrapes, or to the external
# label `status_page_url` if there is one.
groups:
  - name: availd-services
    interval: 5s
    rules:
      # The word of a process that has lost its store counts only when no other has one. While no process
      # lists its faults, as in a restart, they stay at 0, which keeps an alert firing and starts none.
      - record: fault:availd_fault_open:max
        expr: |
          max by (job, fault, kind, site, team) (
            availd_fault_open unless on (job, instance) availd_store_up == 0
            or availd_fault_open unless on (job, share) (availd_faults unless on (job, instance) availd_store_up == 0)
            or 0 * last_over_time(availd_fault_open[1h]) unless on (job, share) availd_faults
          )

      - alert: AvaildIncident
        expr: |
          group without (kind) (
            fault:availd_fault_open:max{kind="incident"} == 1
            or fault:availd_fault_open:max{kind="incident"}
              and on (job, fault, site, team) ALERTS{alertname="AvaildIncident", alertstate="firing"}
          )
        labels: {severity: critical}
        annotations:
          summary: &fault-summary >-
            {{ with printf "topk by (share) (1, availd_fault_info{job=%q, fault=%q})" $labels.job $labels.fault | query -}}
            {{ range $n, $each := . }}{{ if $n }}; {{ end }}{{ .Labels.summary }}{{ end -}}
            {{ else }}The fault that began with {{ $labels.fault }}{{ end }}
          description: &fault-description >-
            {{ with printf "topk by (share) (1, availd_fault_info{job=%q, fault=%q})" $labels.job $labels.fault | query -}}
            {{ range $n, $each := . }}{{ if $n }} {{ end }}{{ .Labels.description }}{{ end -}}
            {{ else }}It has joined a wider fault, or availd is restarting.{{ end }}
          page: &page >-
            {{ with $externalLabels.status_page_url }}{{ . }}{{ else -}}
            {{ with printf "last_over_time(availd_estimator_up{job=%q}[1m])" $labels.job | query -}}
            http://{{ first . | label "instance" }}{{ end }}{{ end }}/
          runbook: runbooks.md#availdincident

      # Alertmanager tells nobody when only an alert's text changes, so each revision is an alert of its own.
      - alert: AvaildIncidentGrew
        expr: |
          (
            count_values by (job, fault, site, team) ("revision", max by (job, fault, site, team) (availd_fault_revision))
            or group by (job, fault, site, team, revision) (ALERTS{alertname="AvaildIncidentGrew", alertstate="firing"})
              unless on (job, fault) availd_fault_revision
          )
          and on (job, fault) ALERTS{alertname="AvaildIncident", alertstate="firing"}
        labels: {severity: critical}
        annotations:
          summary: *fault-summary
          description: *fault-description
          page: *page
          runbook: runbooks.md#availdincidentgrew

      # The wait lets a fault that is about to stop a service become an incident first. A warning that is
      # firing stays through the incident, since the spare is not back.
      - alert: AvaildSpareLost
        expr: |
          group without (kind) (
            fault:availd_fault_open:max{kind="lost_spare"} == 1
            or fault:availd_fault_open:max
              and on (job, fault, site, team) ALERTS{alertname="AvaildSpareLost", alertstate="firing"}
          )
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: *fault-summary
          description: *fault-description
          page: *page
          runbook: runbooks.md#availdsparelost

      # There is no `for`, because availd has already confirmed the outage. A process that has lost its
      # store may have been superseded, so its word counts only when no other process knows the state.
      - alert: AvaildServiceDown
        expr: |
          (
            min by (job, service) (availd_service_up unless on (job, instance) availd_store_up == 0)
            or min by (job, service) (availd_service_up)
            or min by (job, service) (last_over_time(availd_service_up[5m]))
          ) == 0
          unless (
            max by (job, service) (availd_service_planned unless on (job, instance) availd_store_up == 0)
            or max by (job, service) (availd_service_planned)
            or max by (job, service) (last_over_time(availd_service_planned[5m]))
          ) == 1
        labels:
          severity: critical
          grouped_in: AvaildIncident
          <<: &service-labels
            site: >-
              {{ with printf "last_over_time(availd_service_info{job=%q, service=%q}[5m])" $labels.job $labels.service | query -}}
              {{ sortByLabel "label_site" . | first | label "label_site" }}{{ end }}
            team: >-
              {{ with printf "last_over_time(availd_service_info{job=%q, service=%q}[5m])" $labels.job $labels.service | query -}}
              {{ sortByLabel "label_team" . | first | label "label_team" }}{{ end }}
            customer: >-
              {{ with printf "last_over_time(availd_service_info{job=%q, service=%q}[5m])" $labels.job $labels.service | query -}}
              {{ sortByLabel "label_customer" . | first | label "label_customer" }}{{ end }}
        annotations:
          summary: &service-down >-
            {{ with printf "max(availd_service_loss_ratio{job=%q, service=%q} > 0) < 1" $labels.job $labels.service | query -}}
            {{ first . | value | humanizePercentage }} of calls fail on {{ $labels.service }}
            {{- else }}{{ $labels.service }} is down{{ end }}
          description: &elements-down >-
            {{ with printf "availd_fault_info and on (job, fault) availd_fault_service_down{job=%q, service=%q}" $labels.job $labels.service | query -}}
            {{ first . | label "summary" }}. {{ end -}}
            Down or shut:
            {{- range printf "group by (element) (availd_service_element_down{job=%q, service=%q})" $labels.job $labels.service | query | sortByLabel "element" }}
            [{{ .Labels.element }}]{{ else }} none in sight now{{ end }}.
            Next: availd probe
            {{ with printf "availd_config_info{job=%q}" $labels.job | query }}{{ label "path" (first .) }}{{ else }}CONFIG{{ end }}
            {{ with printf "availd_service_element_down{job=%q, service=%q}" $labels.job $labels.service | query }}'{{ sortByLabel "element" . | first | label "element" | reReplaceAll "'" `'"'"'` }}'{{ else }}ELEMENT{{ end }}
          page: &service-page >-
            {{ with $externalLabels.status_page_url }}{{ . }}{{ else -}}
            {{ with printf "last_over_time(availd_estimator_up{job=%q}[1m])" $labels.job | query -}}
            http://{{ first . | label "instance" }}{{ end }}{{ end }}/#/service?name={{ urlquery $labels.service }}
          runbook: runbooks.md#availdservicedown

      # A collector may see an outage that no process has grouped, as when its estimator is away. Or only a
      # process that has lost its store sees it, whose faults do not count.
      - alert: AvaildOutageUngrouped
        expr: |
          group by (job, service) (ALERTS{alertname="AvaildServiceDown", alertstate="firing"})
          unless on (job, service) (
            availd_fault_service_down
              and on (job, fault) fault:availd_fault_open:max{kind="incident"}
            or last_over_time(availd_fault_service_down[5m]) unless on (job, service) availd_service_up
          )
        for: 10s
        labels: {<<: *service-labels, severity: critical}
        annotations:
          summary: *service-down
          description: *elements-down
          page: *service-page
          runbook: runbooks.md#availdoutageungrouped

      - alert: AvaildOutageUnexplained
        expr: |
          max by (job, service) (availd_service_unexplained) == 1
          unless on (job, service) availd_service_planned == 1
        for: 30s
        labels: {<<: *service-labels, severity: warning}
        annotations:
          summary: "{{ $labels.service }} fails its check, and its diagram does not say why"
          description: >-
            The fault is in something that the model leaves out.
            Next: availd predict
            {{ with printf "availd_config_info{job=%q}" $labels.job | query }}{{ label "path" (first .) }}{{ else }}CONFIG{{ end }}
            --service '{{ $labels.service | reReplaceAll "'" `'"'"'` }}'
          page: *service-page
          runbook: runbooks.md#availdoutageunexplained

      - alert: AvaildIncidentReportable
        expr: group by (job, threshold, first_cause) (last_over_time(availd_incident_reportable[1m]))
        labels: {severity: critical}
        annotations:
          summary: "An open incident has reached the threshold {{ $labels.threshold }}"
          description: >-
            Its likely first cause is {{ $labels.first_cause }}. The time to report it may be running.
            Next: availd incidents
            {{ with printf "availd_config_info{job=%q}" $labels.job | query }}{{ label "path" (first .) }}{{ else }}CONFIG{{ end }}
            --reportable --from 1d
          page: *page
          runbook: runbooks.md#availdincidentreportable

      # Two estimators of one share count once, and a threshold needs all of its conditions.
      - alert: AvaildIncidentAcrossShares
        expr: |
          min by (job, threshold) (sum by (job, threshold, condition) (
            max by (job, threshold, condition, share) (last_over_time(availd_share_incident_threshold_ratio[1m]))
          )) >= 1 - 1e-9
          and count by (job, threshold) (
            group by (job, threshold, share) (last_over_time(availd_share_incident_threshold_ratio[1m]))
          ) > 1
          unless on (job, threshold) last_over_time(availd_incident_reportable[1m])
        labels: {severity: warning}
        annotations:
          summary: "Incidents on several shares may together reach the threshold {{ $labels.threshold }}"
          description: >-
            No estimator sees them all. If they are one incident, the time to report it may be running.
            Next: availd incidents
            {{ with printf "availd_config_info{job=%q}" $labels.job | query }}{{ label "path" (first .) }}{{ else }}CONFIG{{ end }}
            --from 1d
          page: *page
          runbook: runbooks.md#availdincidentacrossshares

      # The value is in percent and rounded down, so it never reads as the target. The 1e-12 keeps a
      # figure that equals its target quiet, whichever way its last bit fell.
      # A service that has only bounds is below its target when the better of them is.
      - alert: AvaildPredictionBelowTarget
        expr: |
          floor(1e-6 + 1e7 * min by (job, service) (
            (
              last_over_time(availd_service_predicted_availability_ratio[2m])
              or 1 - max without (bound) (last_over_time(availd_service_proven_unavailability_bound_ratio{bound="lower"}[2m]))
            ) < last_over_time(availd_service_target_availability_ratio[2m]) - 1e-12
          )) / 1e5
        labels: {<<: *service-labels, severity: warning}
        annotations:
          summary: >-
            {{ $labels.service }} is predicted at {{ $value | printf "%.7g" }}%, below its target
            {{- range printf "100 * max(last_over_time(availd_service_target_availability_ratio{job=%q, service=%q}[2m]))" $labels.job $labels.service | query }}
            of {{ .Value | printf "%.12g" }}%{{ end }}
          description: >-
            {{ with printf "last_over_time(availd_service_fix_info{job=%q, service=%q}[2m])" $labels.job $labels.service | query -}}
            {{ first . | label "fix" }} {{ end -}}
            Next: availd predict
            {{ with printf "availd_config_info{job=%q}" $labels.job | query }}{{ label "path" (first .) }}{{ else }}CONFIG{{ end }}
            --service '{{ $labels.service | reReplaceAll "'" `'"'"'` }}' --cut-sets 5
          page: *service-page
          runbook: runbooks.md#availdpredictionbelowtarget

      # An outage starts no such alert, which would outlast it until the figures had caught up.
      - alert: AvaildForecastBelowTarget
        expr: |
          floor(1e-6 + 1e7 * min by (job, service) (
            last_over_time(availd_service_forecast_availability_ratio[2m])
            < last_over_time(availd_service_target_availability_ratio[2m]) - 1e-12
          )) / 1e5
          unless on (job, service) (
            (last_over_time(availd_service_planned[5m]) == 1 or min_over_time(availd_service_up[2m]) == 0)
            unless on (job, service) ALERTS{alertname="AvaildForecastBelowTarget", alertstate="firing"}
          )
        for: 30s
        labels: {<<: *service-labels, severity: warning}
        annotations:
          summary: >-
            {{ $labels.service }} is forecast at {{ $value | printf "%.7g" }}%, below its target
            {{- range printf "100 * max(last_over_time(availd_service_target_availability_ratio{job=%q, service=%q}[2m]))" $labels.job $labels.service | query }}
            of {{ .Value | printf "%.12g" }}%{{ end }}
          description: >-
            Given present states and planned work, the service is expected to miss its target over the forecast's horizon.
            Next: availd predict
            {{ with printf "availd_config_info{job=%q}" $labels.job | query }}{{ label "path" (first .) }}{{ else }}CONFIG{{ end }}
            --service '{{ $labels.service | reReplaceAll "'" `'"'"'` }}'
          page: *service-page
          runbook: runbooks.md#availdforecastbelowtarget

      # Among many services this figure is missing for a while after a start or a reload, so it is carried for longer.
      - alert: AvaildNextPeriodAtRisk
        expr: |
          max by (job, service) (last_over_time(availd_service_next_period_probability_of_miss_ratio[10m])) > 0.25
          unless on (job, service) (
            (last_over_time(availd_service_planned[5m]) == 1 or min_over_time(availd_service_up[2m]) == 0)
            unless on (job, service) ALERTS{alertname="AvaildNextPeriodAtRisk", alertstate="firing"}
          )
        for: 15m
        labels: {<<: *service-labels, severity: warning}
        annotations:
          summary: >-
            {{ $labels.service }} has a {{ $value | humanizePercentage }} chance of missing its target in the next period
          description: >-
            Its unplanned downtime in one whole period from now may well exceed what the target allows.
            Next: availd predict
            {{ with printf "availd_config_info{job=%q}" $labels.job | query }}{{ label "path" (first .) }}{{ else }}CONFIG{{ end }}
            --service '{{ $labels.service | reReplaceAll "'" `'"'"'` }}' --cut-sets 5
          page: *service-page
          runbook: runbooks.md#availdnextperiodatrisk

      # The count is 0 after a restart, until the failure is confirmed again. The second part holds a firing
      # alert through that, and through the brief recoveries of a flapping element.
      # Where no process lists faults there is no AvaildSpareLost, so this alert is not marked as a repeat.
      - alert: AvaildRedundancyLost
        expr: |
          max by (job, service) (availd_service_unprotected_elements) > 0
            unless on (job, service) last_over_time(availd_service_planned[5m]) == 1
          or max by (job, service) (max_over_time(availd_service_unprotected_elements[1m])) > 0
            and on (job, service) ALERTS{alertname="AvaildRedundancyLost", alertstate="firing"}
        for: 30s
        labels:
          <<: *service-labels
          severity: warning
          grouped_in: '{{ if printf "last_over_time(availd_faults{job=%q}[5m])" $labels.job | query }}AvaildSpareLost{{ end }}'
        annotations:
          summary: "{{ $labels.service }} has lost redundancy: one more failure can stop it"
          description: *elements-down
          page: *service-page
          runbook: runbooks.md#availdredundancylost

      - alert: AvaildErrorBudgetSpent
        expr: min by (job, service) (last_over_time(availd_service_error_budget_remaining_ratio[2m])) <= 0
        labels: {<<: *service-labels, severity: warning}
        annotations:
          summary: "{{ $labels.service }} has spent its error budget"
          description: >-
            It has been down for longer than its target allows in its period.
            Next: availd report
            {{ with printf "availd_config_info{job=%q}" $labels.job | query }}{{ label "path" (first .) }}{{ else }}CONFIG{{ end }}
            --service '{{ $labels.service | reReplaceAll "'" `'"'"'` }}' --from 30d --outages
          page: *service-page
          runbook: runbooks.md#availderrorbudgetspent

      - alert: AvaildServiceUnknown
        expr: |
          group by (job, service) (last_over_time(availd_service_target_availability_ratio[1m]))
          unless on (job, service) availd_service_up
        for: 2m
        labels: {<<: *service-labels, severity: warning}
        annotations:
          summary: "The state of {{ $labels.service }} is unknown"
          description: >-
            Elements that availd cannot see decide whether it is up. An outage now would raise no alert.
            Next: availd predict
            {{ with printf "availd_config_info{job=%q}" $labels.job | query }}{{ label "path" (first .) }}{{ else }}CONFIG{{ end }}
            --service '{{ $labels.service | reReplaceAll "'" `'"'"'` }}'
          page: *service-page
          runbook: runbooks.md#availdserviceunknown

      - alert: AvaildModelRefused
        expr: group by (job, service) (last_over_time(availd_service_model_refused[2m]))
        labels: {<<: *service-labels, severity: warning}
        annotations:
          summary: "The diagram of {{ $labels.service }} is too large to compute"
          description: >-
            The service has a present state and delivered figures, but no prediction.
            Next: availd predict
            {{ with printf "availd_config_info{job=%q}" $labels.job | query }}{{ label "path" (first .) }}{{ else }}CONFIG{{ end }}
            --service '{{ $labels.service | reReplaceAll "'" `'"'"'` }}'
          page: *service-page
          runbook: runbooks.md#availdmodelrefused

  - name: availd-evidence
    interval: 1m
    rules:
      # availd_service_coverage_ratio would not do here: it is low for the whole of a new service's first
      # period, and for a whole period after one bad day. This counts minutes since the service first appeared.
      - alert: AvaildCoveragePoor
        expr: |
          count_over_time((
            group by (job, service) (last_over_time(availd_service_target_availability_ratio[1h]))
            unless on (job, service) availd_service_up
          )[6h:30s]) / 2 > 10
          and on (job, service) last_over_time(availd_service_target_availability_ratio[2m])
        labels: {<<: *service-labels, severity: warning}
        annotations:
          summary: '{{ $labels.service }} went unobserved for {{ $value | printf "%.0f" }} minutes of the last 6 hours'
          description: >-
            Outages in that time are missing from its figures.
            Next: availd events
            {{ with printf "availd_config_info{job=%q}" $labels.job | query }}{{ label "path" (first .) }}{{ else }}CONFIG{{ end }}
            --from 6h
          page: *service-page
          runbook: runbooks.md#availdcoveragepoor

      - alert: AvaildElementFlapping
        expr: |
          group by (job, element) (last_over_time(availd_element_flapping[2m]))
          unless on (job, element) last_over_time(availd_element_maintenance[2m])
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.element }} keeps changing state"
          description: >-
            Each change counts as a failure or a repair in its estimates.
            Next: availd events
            {{ with printf "availd_config_info{job=%q}" $labels.job | query }}{{ label "path" (first .) }}{{ else }}CONFIG{{ end }}
            --element '{{ $labels.element | reReplaceAll "'" `'"'"'` }}' --from 1h
          page: *page
          runbook: runbooks.md#availdelementflapping

  - name: availd-health
    interval: 15s
    rules:
      - alert: AvaildAbsent
        expr: max by (job) (up{job=~"availd.*"}) == 0 or absent(up{job=~"availd.*"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Prometheus reaches no availd process
          description: >-
            No service alert can fire, and this time may be recorded as unknown.
            Next: systemctl status availd
          runbook: runbooks.md#availdabsent

      - alert: AvaildProcessDown
        expr: up{job=~"availd.*"} == 0 and on (job) up{job=~"availd.*"} == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Prometheus cannot reach availd at {{ $labels.instance }}"
          description: >-
            Other processes of this installation still answer.
            Next: systemctl status availd
          runbook: runbooks.md#availdprocessdown

      # The counter catches a cut that also kept Prometheus from scraping, or that fell between two scrapes.
      - alert: AvaildBlind
        expr: |
          availd_collector_blind == 1
          or availd_collector_blind_seconds_total > last_over_time(availd_collector_blind_seconds_total[1d] offset 5m)
          or increase(availd_collector_blind_seconds_total[5m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "Nothing answers availd at {{ $labels.instance }}, or did not a moment ago"
          description: >-
            Its own network has failed, or everything that it watches has. That time is recorded as unknown.
            Next: availd probe
            {{ with printf "availd_config_info{job=%q, instance=%q}" $labels.job $labels.instance | query }}{{ label "path" (first .) }}{{ else }}CONFIG{{ end }}
            {{ with printf "topk(1, availd_element_unknown{job=%[1]q, instance=%[2]q} or availd_element_up{job=%[1]q, instance=%[2]q})" $labels.job $labels.instance | query }}'{{ sortByLabel "element" . | first | label "element" | reReplaceAll "'" `'"'"'` }}'{{ else }}ELEMENT{{ end }}
          runbook: runbooks.md#availdblind

      - alert: AvaildFiguresStale
        expr: group by (job) (availd_build_info) unless on (job) availd_estimator_up == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No availd process has present figures
          description: >-
            The estimator is not running, or cannot refresh. Only the outage of a service that one process
            polls can raise an alert.
            Next: journalctl -u availd -n 50
          runbook: runbooks.md#availdfiguresstale

      - alert: AvaildShareAbsent
        expr: group by (job, share) (availd_share_absent)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No estimator has figures for {{ $labels.share }}"
          description: >-
            That share's services raise no alerts from their figures, and may raise none at all.
            Next: systemctl status availd
          runbook: runbooks.md#availdshareabsent

      - alert: AvaildShareUntaught
        expr: min by (job, share) (availd_share_taught) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The estimator for {{ $labels.share }} has no recent model of the whole fleet"
          description: >-
            It is missing or over three hours old, so predictions may be too hopeful.
            Next: availd learn
            {{ with printf "availd_config_info{job=%q}" $labels.job | query }}{{ label "path" (first .) }}{{ else }}CONFIG{{ end }}
          runbook: runbooks.md#availdshareuntaught

      - alert: AvaildSharesDisagree
        expr: max by (job) (availd_share_conflicts) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The shares' configurations disagree
          description: >-
            Some services or elements are in no share, in several, or described in two ways.
            Next: availd learn
            {{ with printf "availd_config_info{job=%q}" $labels.job | query }}{{ label "path" (first .) }}{{ else }}CONFIG{{ end }}
          runbook: runbooks.md#availdsharesdisagree

      - alert: AvaildStoreFailing
        expr: availd_store_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "availd at {{ $labels.instance }} cannot use its store"
          description: >-
            It is blind to other sites and to new corrections, and alerts only on what it polls itself.
            Its events wait. With SQLite they wait in memory, so do not restart availd.
            Next: journalctl -u availd -n 50
          runbook: runbooks.md#availdstorefailing

      - alert: AvaildStoreRolledBack
        expr: group by (job) (increase(availd_store_rollbacks_total[1h]) > 0)
        labels: {severity: warning}
        annotations:
          summary: The store has lost changes that it had committed
          description: >-
            The collectors wrote again what they still held. Corrections and imports of that time are gone.
            Next: availd corrections
            {{ with printf "availd_config_info{job=%q}" $labels.job | query }}{{ label "path" (first .) }}{{ else }}CONFIG{{ end }}
          runbook: runbooks.md#availdstorerolledback

      - alert: AvaildSpoolFailing
        expr: group by (job, instance) (availd_spool_up == 0 or availd_spool_damaged_files > 0)
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: The spool of {{ $labels.instance }} cannot be written, or was damaged
          description: >-
            Polling goes on, but what is seen while the database is away may be lost.
            Next: journalctl -u availd | grep spool
          runbook: runbooks.md#availdspoolfailing

      - alert: AvaildCollectorCutOff
        expr: availd_collector_unreachable_elements > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "availd at {{ $labels.instance }} cannot reach {{ $value }} of the elements that its peer can"
          description: >-
            They are unknown whenever this collector is alone.
            Next: availd probe
            {{ with printf "availd_config_info{job=%q, instance=%q}" $labels.job $labels.instance | query }}{{ label "path" (first .) }}{{ else }}CONFIG{{ end }}
            {{ with printf "availd_collector_unreachable_element{job=%q, instance=%q}" $labels.job $labels.instance | query }}'{{ sortByLabel "element" . | first | label "element" | reReplaceAll "'" `'"'"'` }}'{{ else }}ELEMENT{{ end }}
          runbook: runbooks.md#availdcollectorcutoff

      - alert: AvaildCollectorOutdated
        expr: availd_collector_config_outdated == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "availd at {{ $labels.instance }} has an older configuration than its peer"
          description: >-
            After a failover it would poll other elements, or poll them differently.
            Next: systemctl reload availd
          runbook: runbooks.md#availdcollectoroutdated

      - alert: AvaildReloadFailed
        expr: availd_config_last_reload_successful == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "availd at {{ $labels.instance }} refused its new configuration"
          description: >-
            The old one still runs, but availd would not start again with this file.
            Next: availd check
            {{ with printf "availd_config_info{job=%q, instance=%q}" $labels.job $labels.instance | query }}{{ label "path" (first .) }}{{ else }}CONFIG{{ end }}
          runbook: runbooks.md#availdreloadfailed

      # The window is shorter than `for`, so one bad moment, such as a start, cannot fire it.
      - alert: AvaildProbesLate
        expr: |
          1 - sum by (job, instance) (rate(availd_probe_lateness_seconds_bucket{le="1.0"}[2m])) / (
            sum by (job, instance) (rate(availd_probe_lateness_seconds_count[2m]))
            + sum by (job, instance) (rate(availd_polls_skipped_total{reason="late"}[2m]))
          ) > 0.01
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "availd at {{ $labels.instance }} is behind with {{ $value | humanizePercentage }} of its polls"
          description: >-
            They start over a second late or are skipped, so outages are dated less exactly.
            Next: systemctl status availd
          runbook: runbooks.md#availdprobeslate

      # The store remembers a site that has closed, so only those that still have elements count.
      - alert: AvaildSiteSilent
        expr: |
          max by (job, site, shard) (availd_site_reporting) == 0
          and on (job, site) (
            availd_site_reporting{site=""}
            or label_replace(group by (job, label_site) (availd_element_info), "site", "$1", "label_site", "(.+)")
          )
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No collector reports for {{ with $labels.site }}site {{ . }}, {{ end }}shard {{ $labels.shard }}"
          description: >-
            Its elements are unknown until it is heard again.
            Next: systemctl status availd
          runbook: runbooks.md#availdsitesilent

      - alert: AvaildClockSkew
        expr: min by (job, site, shard) (abs(availd_site_clock_skew_seconds)) > 2
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: >-
            The clock for {{ with $labels.site }}site {{ . }}, {{ end }}shard {{ $labels.shard }}
            is {{ $value | humanizeDuration }} off the database's
          description: >-
            Outages at different sites will seem to overlap when they did not, or the reverse.
            Next: timedatectl status
          runbook: runbooks.md#availdclockskew
