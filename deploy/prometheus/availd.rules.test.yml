# promtool test rules availd.rules.test.yml
# A line of `values` has one sample every 15 s. `stale` is a series that a scrape no longer finds.
rule_files: [availd.rules.yml]
evaluation_interval: 15s

tests:
  - name: a healthy installation that is one hour old is quiet, through its start and a restart
    interval: 15s
    input_series:
      - {series: 'up{job="availd", instance="a"}', values: 1x100 0 0 1x140}
      - {series: 'availd_build_info{job="availd", instance="a"}', values: &running 1x100 stale _ 1x140}
      - {series: 'availd_store_up{job="availd", instance="a"}', values: *running}
      - {series: 'availd_config_last_reload_successful{job="availd", instance="a"}', values: *running}
      - {series: 'availd_estimator_up{job="availd", instance="a"}', values: 0 1x99 stale _ 0 1x139}
      - {series: 'availd_site_reporting{job="availd", shard="1/1"}', values: _ 1x99 stale _ _ 0 1x138}
      - {series: 'availd_site_clock_skew_seconds{job="availd", shard="1/1"}', values: -0.4x242}
      - {series: 'availd_service_up{job="availd", service="calls"}', values: _ _ 1x98 stale _ _ _ 1x138}
      - {series: 'availd_service_target_availability_ratio{job="availd", service="calls"}', values: _ 0.99999x99 stale _ _ 0.99999x139}
      - {series: 'availd_service_predicted_availability_ratio{job="availd", service="calls"}', values: &good _ 0.999995x99 stale _ _ 0.999995x139}
      - {series: 'availd_service_forecast_availability_ratio{job="availd", service="calls"}', values: *good}
      - {series: 'availd_service_next_period_probability_of_miss_ratio{job="availd", service="calls"}', values: 0.05x242}
      - {series: 'availd_service_unprotected_elements{job="availd", service="calls"}', values: 0x242}
      - {series: 'availd_service_coverage_ratio{job="availd", service="calls"}', values: 0+0.000006x242}
      - {series: 'availd_service_error_budget_remaining_ratio{job="availd", service="calls"}', values: 1x242}
      - {series: 'availd_probe_lateness_seconds_count{job="availd", instance="a"}', values: 100+100x100 stale _ 100+100x140}
      - {series: 'availd_probe_lateness_seconds_bucket{job="availd", instance="a", le="1.0"}', values: 0+100x100 stale _ 0+100x140}
      - {series: 'availd_polls_skipped_total{job="availd", instance="a", reason="late"}', values: 0x242}
    promql_expr_test:
      - {expr: 'count_over_time(ALERTS{alertstate="firing"}[2h])', eval_time: 1h, exp_samples: []}

  - name: an incident fires at once, stays through a restart and a failover, and ends with its updates
    interval: 15s
    external_labels: {status_page_url: "https://noc.example.net"}
    input_series:
      - {series: 'availd_faults{job="availd", instance="a"}', values: 0 1 1 1 stale}
      - {series: 'availd_faults{job="availd", instance="b"}', values: _x8 1 1 0}
      - {series: 'availd_fault_open{job="availd", instance="a", fault="sbc-1", kind="incident", site="north"}', values: _ 1 1 1 stale}
      - {series: 'availd_fault_open{job="availd", instance="b", fault="sbc-1", kind="incident", site="north"}', values: _x8 0 0 stale}
      - {series: 'availd_fault_revision{job="availd", instance="a", fault="sbc-1", site="north", team="voice"}', values: _ _ 1 1 stale}
      - {series: 'availd_fault_revision{job="availd", instance="b", fault="sbc-1", site="north", team="voice"}', values: _x8 1 1 stale}
      - {series: 'availd_fault_info{job="availd", instance="a", fault="sbc-1", summary="Words", description="More"}', values: _ 1 1 1 stale}
    alert_rule_test:
      - {alertname: AvaildIncident, eval_time: 0s}
      - {alertname: AvaildIncidentGrew, eval_time: 15s}
      - alertname: AvaildIncident
        eval_time: 15s
        exp_alerts:
          - exp_labels: {job: availd, fault: sbc-1, site: north, severity: critical}
            exp_annotations: {summary: Words, description: More, page: "https://noc.example.net/", runbook: runbooks.md#availdincident}
    promql_expr_test:
      - expr: count_over_time(ALERTS{alertname=~"AvaildIncident|AvaildIncidentGrew"}[1h])
        eval_time: 4m
        exp_samples:
          - {labels: '{alertname="AvaildIncident", alertstate="firing", job="availd", fault="sbc-1", site="north", severity="critical"}', value: 9}
          - {labels: '{alertname="AvaildIncidentGrew", alertstate="firing", job="availd", fault="sbc-1", site="north", team="voice", revision="1", severity="critical"}', value: 8}

  - name: a fault that is only held, or that only a superseded process sees, starts no alert
    interval: 15s
    input_series:
      - {series: 'availd_faults{job="availd", instance="a"}', values: 1x8}
      - {series: 'availd_fault_open{job="availd", instance="a", fault="old", kind="incident"}', values: 0x8}
      - {series: 'availd_faults{job="availd", instance="cut-off"}', values: 1x8}
      - {series: 'availd_store_up{job="availd", instance="cut-off"}', values: 0x8}
      - {series: 'availd_fault_open{job="availd", instance="cut-off", fault="sbc-1", kind="incident"}', values: 1x8}
    alert_rule_test:
      - {alertname: AvaildIncident, eval_time: 1m}

  - name: a lost spare warns unless it soon becomes an incident, and stays through a later one
    interval: 15s
    input_series:
      - {series: 'availd_faults{job="availd"}', values: 2x8}
      - {series: 'availd_fault_open{job="availd", fault="soon", kind="lost_spare"}', values: 1 stale}
      - {series: 'availd_fault_open{job="availd", fault="soon", kind="incident"}', values: _ 1x7}
      - {series: 'availd_fault_open{job="availd", fault="later", kind="lost_spare"}', values: 1x3 stale}
      - {series: 'availd_fault_open{job="availd", fault="later", kind="incident"}', values: _x4 1 1 1 stale}
    alert_rule_test:
      - {alertname: AvaildSpareLost, eval_time: 15s}
      - {alertname: AvaildSpareLost, eval_time: 2m}
    promql_expr_test:
      - expr: count by (fault) (ALERTS{alertname="AvaildSpareLost", alertstate="firing"})
        eval_time: 90s
        exp_samples: [{labels: '{fault="later"}', value: 1}]

  - name: an outage that is in no incident pages by itself, with its service's labels, but not in a restart
    interval: 15s
    input_series:
      - {series: 'availd_service_up{job="availd", service="grouped"}', values: 0 0 stale}
      - {series: 'availd_fault_service_down{job="availd", fault="sbc-1", service="grouped"}', values: 1 1 stale}
      - {series: 'availd_fault_open{job="availd", fault="sbc-1", kind="incident"}', values: 1 1 stale}
      - {series: 'availd_service_up{job="availd", service="it''s"}', values: 1 0x8}
      - {series: 'availd_service_info{job="availd", service="it''s", label_team="voice"}', values: 1x9}
      - {series: 'availd_service_element_down{job="availd", service="it''s", element="a''b"}', values: _ 1x8}
      - {series: 'availd_config_info{job="availd", path="/etc/availd/availd.yaml"}', values: 1x9}
      - {series: 'availd_estimator_up{job="availd", instance="noc:19735"}', values: 1x9}
    alert_rule_test:
      - {alertname: AvaildOutageUngrouped, eval_time: 15s}
      - alertname: AvaildOutageUngrouped
        eval_time: 90s
        exp_alerts:
          - exp_labels: {job: availd, service: it's, team: voice, severity: critical}
            exp_annotations:
              summary: it's is down
              description: >-
                Down or shut: [a'b]. Next: availd probe /etc/availd/availd.yaml 'a'"'"'b'
              page: http://noc:19735/#/service?name=it%27s
              runbook: runbooks.md#availdoutageungrouped

  - name: a partial outage is one incident whose text follows its loss, and its service's alert gives the share
    interval: 15s
    external_labels: {status_page_url: "https://noc.example.net"}
    input_series:
      - {series: 'availd_faults{job="availd"}', values: 1x4}
      - {series: 'availd_fault_open{job="availd", fault="trunk", kind="incident"}', values: 1x4}
      - {series: 'availd_fault_service_down{job="availd", fault="trunk", service="calls"}', values: 1x4}
      - {series: 'availd_fault_info{job="availd", fault="trunk", summary="trunk is partly down: 20% of calls fail on calls"}', values: 1 stale}
      - {series: 'availd_fault_info{job="availd", fault="trunk", summary="trunk is partly down: 30% of calls fail on calls"}', values: _ 1x3}
      - {series: 'availd_service_up{job="availd", service="calls"}', values: 0x4}
      - {series: 'availd_service_loss_ratio{job="availd", service="calls"}', values: 0.2 0.3x3}
    alert_rule_test:
      - alertname: AvaildIncident
        eval_time: 1m
        exp_alerts:
          - exp_labels: {job: availd, fault: trunk, severity: critical}
            exp_annotations:
              summary: "trunk is partly down: 30% of calls fail on calls"
              description: ""
              page: "https://noc.example.net/"
              runbook: runbooks.md#availdincident
      - alertname: AvaildServiceDown
        eval_time: 1m
        exp_alerts:
          - exp_labels: {job: availd, service: calls, severity: critical, grouped_in: AvaildIncident}
            exp_annotations:
              summary: 30% of calls fail on calls
              description: "trunk is partly down: 30% of calls fail on calls. Down or shut: none in sight now. Next: availd probe CONFIG ELEMENT"
              page: "https://noc.example.net/#/service?name=calls"
              runbook: runbooks.md#availdservicedown
    promql_expr_test:
      - expr: count by (alertname) (count_over_time(ALERTS{job="availd"}[1h]))
        eval_time: 1m
        exp_samples:
          - {labels: '{alertname="AvaildIncident"}', value: 1}
          - {labels: '{alertname="AvaildServiceDown"}', value: 1}

  - name: an outage that only a process with no store sees is not silent
    interval: 15s
    input_series:
      - {series: 'availd_faults{job="availd", instance="a"}', values: 0x4}
      - {series: 'availd_faults{job="availd", instance="cut-off"}', values: 1x4}
      - {series: 'availd_store_up{job="availd", instance="cut-off"}', values: 0x4}
      - {series: 'availd_service_up{job="availd", instance="cut-off", service="calls"}', values: 0x4}
      - {series: 'availd_fault_open{job="availd", instance="cut-off", fault="sbc-1", kind="incident"}', values: 1x4}
      - {series: 'availd_fault_service_down{job="availd", instance="cut-off", fault="sbc-1", service="calls"}', values: 1x4}
    promql_expr_test:
      - expr: count by (service) (ALERTS{alertname="AvaildOutageUngrouped", alertstate="firing"})
        eval_time: 30s
        exp_samples: [{labels: '{service="calls"}', value: 1}]

  - name: a service's lost spare is marked as a repeat only where faults are listed
    interval: 15s
    input_series:
      - {series: 'availd_faults{job="availd"}', values: 1x4}
      - {series: 'availd_service_unprotected_elements{job="availd", service="calls"}', values: 1x4}
      - {series: 'availd_service_unprotected_elements{job="availd-older", service="calls"}', values: 1x4}
    promql_expr_test:
      - expr: count by (job) (ALERTS{alertname="AvaildRedundancyLost", alertstate="firing", grouped_in!="AvaildSpareLost"})
        eval_time: 45s
        exp_samples: [{labels: '{job="availd-older"}', value: 1}]

  - name: a forecast that lags behind a repair is quiet, unless it stays low
    interval: 15s
    input_series:
      - {series: 'availd_service_up{job="availd", service="calls"}', values: 0x4 1x15}
      - {series: 'availd_service_target_availability_ratio{job="availd", service="calls"}', values: 0.999x20}
      - {series: 'availd_service_forecast_availability_ratio{job="availd", service="calls"}', values: 0.9x20}
    alert_rule_test:
      - {alertname: AvaildForecastBelowTarget, eval_time: 90s}
    promql_expr_test:
      - expr: count(ALERTS{alertname="AvaildForecastBelowTarget", alertstate="firing"})
        eval_time: 5m
        exp_samples: [{labels: '{}', value: 1}]

  - name: an outage that only the check sees fires once it has lasted, unless it is planned
    interval: 15s
    input_series:
      - {series: 'availd_service_unexplained{job="availd", instance="a", service="calls"}', values: 0 1 0 1 1 1 0}
      - {series: 'availd_service_unexplained{job="availd", instance="a", service="fax"}', values: 1x6}
      - {series: 'availd_service_planned{job="availd", instance="a", service="fax"}', values: 1x6}
    alert_rule_test:
      - {alertname: AvaildOutageUnexplained, eval_time: 1m}
      - alertname: AvaildOutageUnexplained
        eval_time: 75s
        exp_alerts:
          - exp_labels: {job: availd, service: calls, severity: warning}
            exp_annotations:
              summary: calls fails its check, and its diagram does not say why
              description: "The fault is in something that the model leaves out. Next: availd predict CONFIG --service 'calls'"
              page: "/#/service?name=calls"
              runbook: runbooks.md#availdoutageunexplained
      - {alertname: AvaildOutageUnexplained, eval_time: 90s}

  - name: an outage fires at once, once for two estimators, and outlasts a restart
    interval: 15s
    input_series:
      - {series: 'availd_service_up{job="availd", instance="a", service="a \"b\\"}', values: 1 1 0 0 stale _x5 0 1}
      - {series: 'availd_service_up{job="availd", instance="b", service="a \"b\\"}', values: 1 1 0 0 stale}
      - {series: 'availd_service_element_down{job="availd", instance="a", service="a \"b\\", element="sbc-2"}', values: _ _ 1 1 stale}
      - {series: 'availd_service_element_down{job="availd", instance="b", service="a \"b\\", element="sbc-2"}', values: _ _ 1 1 stale}
      - {series: 'availd_service_element_down{job="availd", instance="a", service="a \"b\\", element="sbc-1"}', values: _ _ 1 1 stale}
    alert_rule_test:
      - {alertname: AvaildServiceDown, eval_time: 15s}
      - alertname: AvaildServiceDown
        eval_time: 30s
        exp_alerts:
          - exp_labels: {job: availd, service: a "b\, severity: critical, grouped_in: AvaildIncident}
            exp_annotations:
              summary: a "b\ is down
              description: "Down or shut: [sbc-1] [sbc-2]. Next: availd probe CONFIG 'sbc-1'"
              page: "/#/service?name=a+%22b%5C"
              runbook: runbooks.md#availdservicedown
      - alertname: AvaildServiceDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: {job: availd, service: a "b\, severity: critical, grouped_in: AvaildIncident}
            exp_annotations:
              summary: a "b\ is down
              description: "Down or shut: none in sight now. Next: availd probe CONFIG ELEMENT"
              page: "/#/service?name=a+%22b%5C"
              runbook: runbooks.md#availdservicedown
      - {alertname: AvaildServiceDown, eval_time: 2m45s}

  - name: a reportable incident fires at once, once for two estimators, and ends with the incident
    interval: 15s
    input_series:
      - {series: 'availd_incident_reportable{job="availd", instance="a", threshold="major", first_cause="sbc-1"}', values: _ 1 1 stale}
      - {series: 'availd_incident_reportable{job="availd", instance="b", threshold="major", first_cause="sbc-1"}', values: _ 1 1 stale}
    alert_rule_test:
      - {alertname: AvaildIncidentReportable, eval_time: 0s}
      - alertname: AvaildIncidentReportable
        eval_time: 15s
        exp_alerts:
          - exp_labels: {job: availd, threshold: major, first_cause: sbc-1, severity: critical}
            exp_annotations:
              summary: An open incident has reached the threshold major
              description: >-
                Its likely first cause is sbc-1. The time to report it may be running.
                Next: availd incidents CONFIG --reportable --from 1d
              page: /
              runbook: runbooks.md#availdincidentreportable
      - {alertname: AvaildIncidentReportable, eval_time: 2m}

  - name: shares add up to a threshold, but not twins, one share alone, half its conditions or a reportable incident
    interval: 15s
    input_series:
      - {series: 'availd_share_incident_threshold_ratio{job="availd", instance="a", share="north", threshold="major", condition="users"}', values: 0.7x20}
      - {series: 'availd_share_incident_threshold_ratio{job="availd", instance="b", share="north", threshold="major", condition="users"}', values: 0.7x20}
      - {series: 'availd_share_incident_threshold_ratio{job="availd", instance="c", share="south", threshold="major", condition="users"}', values: 0.1 0.1 0.3x18}
      - {series: 'availd_share_incident_threshold_ratio{job="availd", instance="a", share="north", threshold="alone", condition="users"}', values: 2x20}
      - {series: 'availd_share_incident_threshold_ratio{job="availd", instance="a", share="north", threshold="both", condition="users"}', values: 0.7x20}
      - {series: 'availd_share_incident_threshold_ratio{job="availd", instance="c", share="south", threshold="both", condition="users"}', values: 0.7x20}
      - {series: 'availd_share_incident_threshold_ratio{job="availd", instance="a", share="north", threshold="both", condition="user_minutes"}', values: 0.4x20}
      - {series: 'availd_share_incident_threshold_ratio{job="availd", instance="c", share="south", threshold="both", condition="user_minutes"}', values: 0.4x20}
      - {series: 'availd_incident_reportable{job="availd", instance="a", threshold="major", first_cause="sbc-1"}', values: _x8 1x12}
    alert_rule_test:
      - {alertname: AvaildIncidentAcrossShares, eval_time: 15s}
      - alertname: AvaildIncidentAcrossShares
        eval_time: 30s
        exp_alerts:
          - exp_labels: {job: availd, threshold: major, severity: warning}
            exp_annotations:
              summary: Incidents on several shares may together reach the threshold major
              description: >-
                No estimator sees them all. If they are one incident, the time to report it may be running.
                Next: availd incidents CONFIG --from 1d
              page: /
              runbook: runbooks.md#availdincidentacrossshares
      - {alertname: AvaildIncidentAcrossShares, eval_time: 2m}

  - name: planned work starts no alert, through a restart, until it overruns or a mate fails
    interval: 15s
    input_series:
      - {series: 'availd_service_up{job="availd", instance="a", service="overrun"}', values: 1 0x3 stale _x3 0x12}
      - {series: 'availd_service_planned{job="availd", instance="a", service="overrun"}', values: 0 1x3 stale _x4 1x5 0x5}
      - {series: 'availd_service_up{job="availd", instance="a", service="pair"}', values: 1x15 0x5}
      - {series: 'availd_service_planned{job="availd", instance="a", service="pair"}', values: 0 1x14 0x5}
      - {series: 'availd_service_unprotected_elements{job="availd", service="pair"}', values: 0 1x14 0x5}
      - {series: 'availd_service_forecast_availability_ratio{job="availd", service="pair"}', values: 1 0.9x20}
      - {series: 'availd_service_target_availability_ratio{job="availd", service="pair"}', values: 0.999x21}
      - {series: 'availd_element_flapping{job="availd", element="sbc-1"}', values: 1x21}
      - {series: 'availd_element_maintenance{job="availd", element="sbc-1"}', values: 1x21}
    promql_expr_test:
      - {expr: 'count_over_time(ALERTS{job="availd"}[1h])', eval_time: 3m45s, exp_samples: []}
      - expr: count by (service) (ALERTS{alertname="AvaildServiceDown", alertstate="firing"})
        eval_time: 4m
        exp_samples: [{labels: '{service="overrun"}', value: 1}, {labels: '{service="pair"}', value: 1}]

  - name: a warning that was firing before planned work stays through it
    interval: 15s
    input_series:
      - {series: 'availd_service_planned{job="availd", service="calls"}', values: 0x5 1x10}
      - {series: 'availd_service_forecast_availability_ratio{job="availd", service="calls"}', values: 0.9x16}
      - {series: 'availd_service_target_availability_ratio{job="availd", service="calls"}', values: 0.999x16}
    promql_expr_test:
      - expr: count(ALERTS{alertname="AvaildForecastBelowTarget", alertstate="firing"})
        eval_time: 3m
        exp_samples: [{labels: '{}', value: 1}]

  - name: a collector that has lost its store pages only when no other process knows the state
    interval: 15s
    input_series:
      - {series: 'availd_store_up{job="availd", instance="cut-off"}', values: 0x8}
      - {series: 'availd_service_up{job="availd", instance="cut-off", service="calls"}', values: 0x8}
      - {series: 'availd_service_up{job="availd", instance="successor", service="calls"}', values: 1x3 stale}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="AvaildServiceDown"}', eval_time: 45s, exp_samples: []}
      - expr: count by (service) (ALERTS{alertname="AvaildServiceDown", alertstate="firing"})
        eval_time: 75s
        exp_samples: [{labels: '{service="calls"}', value: 1}]

  - name: an estimator that died while the service was up does not hide an outage
    interval: 15s
    input_series:
      - {series: 'availd_service_up{job="availd", instance="a", service="calls"}', values: 1 stale}
      - {series: 'availd_service_up{job="availd", instance="b", service="calls"}', values: 1 1 0}
    promql_expr_test:
      - expr: count(ALERTS{alertname="AvaildServiceDown", alertstate="firing"})
        eval_time: 30s
        exp_samples: [{value: 1}]

  - name: each service is held to its own target, and no figure is rounded up to it
    interval: 15s
    input_series:
      - {series: 'availd_service_target_availability_ratio{job="availd", service="calls"}', values: 0.99999x4 stale}
      - {series: 'availd_service_predicted_availability_ratio{job="availd", service="calls"}', values: 0.999989x4 stale}
      - {series: 'availd_service_forecast_availability_ratio{job="availd", service="calls"}', values: 0.99998999999x4 stale}
      - {series: 'availd_service_fix_info{job="availd", service="calls", fix="sbc has no spare."}', values: 1x4 stale}
      - {series: 'availd_service_target_availability_ratio{job="availd", service="ss7"}', values: 0.99998x8}
      - {series: 'availd_service_predicted_availability_ratio{job="availd", service="ss7"}', values: 0.999989x8}
      - {series: 'availd_service_forecast_availability_ratio{job="availd", service="ss7"}', values: 0.999989x8}
      - {series: 'availd_service_target_availability_ratio{job="availd", service="equal"}', values: 0.99999x8}
      - {series: 'availd_service_predicted_availability_ratio{job="availd", service="equal"}', values: 0.9999899999999999x8}
    alert_rule_test:
      - alertname: AvaildPredictionBelowTarget
        eval_time: 0s
        exp_alerts: &predicted
          - exp_labels: {job: availd, service: calls, severity: warning}
            exp_annotations:
              summary: calls is predicted at 99.9989%, below its target of 99.999%
              description: "sbc has no spare. Next: availd predict CONFIG --service 'calls' --cut-sets 5"
              page: "/#/service?name=calls"
              runbook: runbooks.md#availdpredictionbelowtarget
      - {alertname: AvaildPredictionBelowTarget, eval_time: 2m, exp_alerts: *predicted}
      - {alertname: AvaildPredictionBelowTarget, eval_time: 3m30s}
      - {alertname: AvaildForecastBelowTarget, eval_time: 15s}
      - alertname: AvaildForecastBelowTarget
        eval_time: 30s
        exp_alerts:
          - exp_labels: {job: availd, service: calls, severity: warning}
            exp_annotations:
              summary: calls is forecast at 99.99899%, below its target of 99.999%
              description: "Given present states and planned work, the service is expected to miss its target over the forecast's horizon. Next: availd predict CONFIG --service 'calls'"
              page: "/#/service?name=calls"
              runbook: runbooks.md#availdforecastbelowtarget

  - name: a service with bounds is below its target only if both are, and a pending one is not
    interval: 15s
    input_series:
      - {series: 'availd_service_target_availability_ratio{job="availd", service="below"}', values: 0.9999x8}
      - {series: 'availd_service_proven_unavailability_bound_ratio{job="availd", service="below", bound="lower"}', values: 0.0002x8}
      - {series: 'availd_service_proven_unavailability_bound_ratio{job="availd", service="below", bound="upper"}', values: 0.0003x8}
      - {series: 'availd_service_target_availability_ratio{job="availd", service="undecided"}', values: 0.9999x8}
      - {series: 'availd_service_proven_unavailability_bound_ratio{job="availd", service="undecided", bound="lower"}', values: 5e-05x8}
      - {series: 'availd_service_proven_unavailability_bound_ratio{job="availd", service="undecided", bound="upper"}', values: 0.0003x8}
      - {series: 'availd_service_target_availability_ratio{job="availd", service="pending"}', values: 0.9999x8}
    alert_rule_test:
      - alertname: AvaildPredictionBelowTarget
        eval_time: 1m
        exp_alerts:
          - exp_labels: {job: availd, service: below, severity: warning}
            exp_annotations:
              summary: below is predicted at 99.98%, below its target of 99.99%
              description: "Next: availd predict CONFIG --service 'below' --cut-sets 5"
              page: "/#/service?name=below"
              runbook: runbooks.md#availdpredictionbelowtarget

  - name: a period at risk fires after 15 minutes, outlasts a gap and ignores a short outage
    interval: 1m
    input_series:
      - {series: 'availd_service_next_period_probability_of_miss_ratio{job="availd", instance="a", service="calls"}', values: 0.28x17 stale _x4 0.28 0.1x5}
      - {series: 'availd_service_next_period_probability_of_miss_ratio{job="availd", instance="b", service="calls"}', values: 0.27x12 stale}
      - {series: 'availd_service_next_period_probability_of_miss_ratio{job="availd", instance="a", service="brief"}', values: 0.01x8 1x9 0.01x10}
    alert_rule_test:
      - {alertname: AvaildNextPeriodAtRisk, eval_time: 14m}
      - alertname: AvaildNextPeriodAtRisk
        eval_time: 15m
        exp_alerts: &at-risk
          - exp_labels: {job: availd, service: calls, severity: warning}
            exp_annotations:
              summary: calls has a 28% chance of missing its target in the next period
              description: "Its unplanned downtime in one whole period from now may well exceed what the target allows. Next: availd predict CONFIG --service 'calls' --cut-sets 5"
              page: "/#/service?name=calls"
              runbook: runbooks.md#availdnextperiodatrisk
      - {alertname: AvaildNextPeriodAtRisk, eval_time: 22m, exp_alerts: *at-risk}
      - {alertname: AvaildNextPeriodAtRisk, eval_time: 25m}

  - name: lost redundancy fires after 30 s, outlasts a restart and ends after the repair
    interval: 15s
    input_series:
      - {series: 'availd_service_unprotected_elements{job="availd", service="calls"}', values: 0 1 1 1 stale 0 1 1 0x10}
      - {series: 'availd_service_unprotected_elements{job="availd", service="blip"}', values: 0 1 0x16}
    alert_rule_test:
      - {alertname: AvaildRedundancyLost, eval_time: 30s}
      - {alertname: AvaildRedundancyLost, eval_time: 3m}
    promql_expr_test:
      - expr: &redundancy count by (service) (ALERTS{alertname="AvaildRedundancyLost", alertstate="firing"})
        eval_time: 45s
        exp_samples: &calls [{labels: '{service="calls"}', value: 1}]
      - {expr: *redundancy, eval_time: 75s, exp_samples: *calls}

  - name: the error budget fires when nothing is left
    interval: 15s
    input_series:
      - {series: 'availd_service_error_budget_remaining_ratio{job="availd", service="calls"}', values: 1 0.01 -0.2}
    alert_rule_test:
      - {alertname: AvaildErrorBudgetSpent, eval_time: 15s}
    promql_expr_test:
      - expr: count by (service) (ALERTS{alertname="AvaildErrorBudgetSpent", alertstate="firing"})
        eval_time: 30s
        exp_samples: *calls

  - name: a service out of sight is unknown and then poorly covered; a refused one is only refused
    interval: 15s
    input_series:
      - {series: 'availd_service_target_availability_ratio{job="availd", service="calls"}', values: 0.99999x14 stale _ 0.99999x64}
      - {series: 'availd_service_up{job="availd", service="calls"}', values: 1x3 stale _x47 1x28}
      - {series: 'availd_service_target_availability_ratio{job="availd", service="mesh"}', values: 0.99999x80}
      - {series: 'availd_service_model_refused{job="availd", service="mesh"}', values: 1x70 stale}
      - {series: 'availd_service_up{job="availd", service="mesh"}', values: 1x80}
      - {series: 'availd_service_target_availability_ratio{job="availd", service="removed"}', values: 0.99999 stale}
      - {series: 'availd_service_up{job="availd", service="removed"}', values: 1 stale}
    alert_rule_test:
      - {alertname: AvaildServiceUnknown, eval_time: 2m45s}
      - {alertname: AvaildServiceUnknown, eval_time: 14m}
      - {alertname: AvaildCoveragePoor, eval_time: 10m}
      - {alertname: AvaildModelRefused, eval_time: 20m}
      - alertname: AvaildCoveragePoor
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: availd, service: calls, severity: warning}
            exp_annotations:
              summary: calls went unobserved for 12 minutes of the last 6 hours
              description: "Outages in that time are missing from its figures. Next: availd events CONFIG --from 6h"
              page: "/#/service?name=calls"
              runbook: runbooks.md#availdcoveragepoor
    promql_expr_test:
      - expr: count by (service) (ALERTS{alertname="AvaildServiceUnknown", alertstate="firing"})
        eval_time: 3m
        exp_samples: *calls
      - expr: count by (service) (ALERTS{alertname="AvaildServiceUnknown", alertstate="firing"})
        eval_time: 4m
        exp_samples: *calls
      - expr: count by (service) (ALERTS{alertname="AvaildModelRefused", alertstate="firing"})
        eval_time: 3m
        exp_samples: [{labels: '{service="mesh"}', value: 1}]

  - name: a flapping element is one alert through a failover
    interval: 15s
    input_series:
      - {series: 'availd_element_flapping{job="availd", instance="a", element="link"}', values: _ 1 1 stale}
      - {series: 'availd_element_flapping{job="availd", instance="b", element="link"}', values: _ _ _ 1 stale}
    alert_rule_test:
      - {alertname: AvaildElementFlapping, eval_time: 0s}
      - {alertname: AvaildElementFlapping, eval_time: 3m}
    promql_expr_test:
      - expr: count(ALERTS{alertname="AvaildElementFlapping", alertstate="firing"})
        eval_time: 1m
        exp_samples: [{value: 1}]

  - name: one process down is a warning, and all of them down is an absence
    interval: 15s
    input_series:
      - {series: 'up{job="availd", instance="a"}', values: 1 0x30}
      - {series: 'up{job="availd", instance="b"}', values: 1x15 0x15}
      - {series: 'up{job="node", instance="c"}', values: 0x30}
    alert_rule_test:
      - {alertname: AvaildProcessDown, eval_time: 2m}
      - {alertname: AvaildProcessDown, eval_time: 5m}
      - {alertname: AvaildAbsent, eval_time: 4m45s}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="AvaildProcessDown", alertstate="firing"})
        eval_time: 2m15s
        exp_samples: &a [{labels: '{instance="a"}', value: 1}]
      - expr: count by (job) (ALERTS{alertname="AvaildAbsent", alertstate="firing"})
        eval_time: 5m
        exp_samples: [{labels: '{job="availd"}', value: 1}]

  - name: having no scrape job is an absence
    interval: 15s
    promql_expr_test:
      - expr: count(ALERTS{alertname="AvaildAbsent", alertstate="firing"})
        eval_time: 1m
        exp_samples: [{value: 1}]

  - name: collectors have no figures of their own, so those are stale only when no estimator has them
    interval: 15s
    input_series:
      - {series: 'availd_build_info{job="availd", instance="a", role="collector"}', values: 1x40}
      - {series: 'availd_estimator_up{job="availd", instance="b"}', values: 1 0x39}
      - {series: 'availd_estimator_up{job="availd", instance="c"}', values: 1x15 stale}
    alert_rule_test:
      - {alertname: AvaildFiguresStale, eval_time: 5m45s}
    promql_expr_test:
      - expr: count(ALERTS{alertname="AvaildFiguresStale", alertstate="firing"})
        eval_time: 6m
        exp_samples: [{value: 1}]

  - name: blindness fires at once, and also if no scrape saw it, but not for an old cut or a restart
    interval: 15s
    input_series:
      - {series: 'availd_collector_blind{job="availd", instance="now"}', values: 0x39 1 0x30}
      - {series: 'availd_collector_blind_seconds_total{job="availd", instance="now"}', values: 0x39 9x31}
      - {series: 'availd_collector_blind_seconds_total{job="availd", instance="brief"}', values: 0x39 9x31}
      - {series: 'availd_collector_blind_seconds_total{job="availd", instance="unscraped"}', values: 0 0 stale _x37 540x31}
      - {series: 'availd_collector_blind_seconds_total{job="availd", instance="old"}', values: 60x71}
      - {series: 'availd_collector_blind_seconds_total{job="availd", instance="restarted"}', values: 60x39 0x31}
    alert_rule_test:
      - {alertname: AvaildBlind, eval_time: 9m45s}
      - {alertname: AvaildBlind, eval_time: 16m}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="AvaildBlind", alertstate="firing", severity="critical"})
        eval_time: 10m
        exp_samples:
          - {labels: '{instance="now"}', value: 1}
          - {labels: '{instance="brief"}', value: 1}
          - {labels: '{instance="unscraped"}', value: 1}

  - name: a failing store and a refused reload fire if they last
    interval: 15s
    input_series:
      - {series: 'availd_store_up{job="availd", instance="a"}', values: 1 0x8}
      - {series: 'availd_store_up{job="availd", instance="b"}', values: 1 0 0 1x6}
      - {series: 'availd_config_last_reload_successful{job="availd", instance="a"}', values: 1 0x8}
      - {series: 'availd_config_last_reload_successful{job="availd", instance="b"}', values: 1 0 0 1x6}
    alert_rule_test:
      - {alertname: AvaildStoreFailing, eval_time: 1m}
      - {alertname: AvaildReloadFailed, eval_time: 1m}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="AvaildStoreFailing", alertstate="firing"})
        eval_time: 75s
        exp_samples: *a
      - expr: count by (instance) (ALERTS{alertname="AvaildReloadFailed", alertstate="firing"})
        eval_time: 75s
        exp_samples: *a

  - name: late polls and skipped polls both count, and a collector with nothing to poll is quiet
    interval: 15s
    input_series:
      - {series: 'availd_probe_lateness_seconds_count{job="availd", instance="late"}', values: 0+100x30}
      - {series: 'availd_probe_lateness_seconds_bucket{job="availd", instance="late", le="1.0"}', values: 0+90x30}
      - {series: 'availd_polls_skipped_total{job="availd", instance="late", reason="late"}', values: 0x30}
      - {series: 'availd_probe_lateness_seconds_count{job="availd", instance="skips"}', values: 0+90x30}
      - {series: 'availd_probe_lateness_seconds_bucket{job="availd", instance="skips", le="1.0"}', values: 0+90x30}
      - {series: 'availd_polls_skipped_total{job="availd", instance="skips", reason="late"}', values: 0+10x30}
      - {series: 'availd_probe_lateness_seconds_count{job="availd", instance="idle"}', values: 0x30}
      - {series: 'availd_probe_lateness_seconds_bucket{job="availd", instance="idle", le="1.0"}', values: 0x30}
      - {series: 'availd_polls_skipped_total{job="availd", instance="idle", reason="late"}', values: 0x30}
    alert_rule_test:
      - {alertname: AvaildProbesLate, eval_time: 5m}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="AvaildProbesLate", alertstate="firing"})
        eval_time: 6m
        exp_samples: [{labels: '{instance="late"}', value: 1}, {labels: '{instance="skips"}', value: 1}]

  - name: a silent site or shard fires, and a failover or a closed site does not
    interval: 15s
    input_series:
      - {series: 'availd_element_info{job="availd", element="a", label_site="north"}', values: 1x30}
      - {series: 'availd_element_info{job="availd", element="b", label_site="south"}', values: 1x30}
      - {series: 'availd_site_reporting{job="availd", site="north", shard="1/1"}', values: 1 0x29}
      - {series: 'availd_site_reporting{job="availd", site="south", shard="1/1"}', values: 1 0 0 1x27}
      - {series: 'availd_site_reporting{job="availd", site="closed", shard="1/1"}', values: 0x30}
      - {series: 'availd_site_reporting{job="availd-lab", shard="2/2"}', values: 1 0x29}
      - {series: 'availd_site_clock_skew_seconds{job="availd", site="south", shard="1/1"}', values: -30x30}
      - {series: 'availd_site_clock_skew_seconds{job="availd-lab", shard="1/2"}', values: -0.5x30}
    alert_rule_test:
      - {alertname: AvaildSiteSilent, eval_time: 1m}
      - {alertname: AvaildClockSkew, eval_time: 4m45s}
      - alertname: AvaildClockSkew
        eval_time: 5m
        exp_alerts:
          - exp_labels: {job: availd, site: south, shard: 1/1, severity: warning}
            exp_annotations:
              summary: The clock for site south, shard 1/1 is 30s off the database's
              description: "Outages at different sites will seem to overlap when they did not, or the reverse. Next: timedatectl status"
              runbook: runbooks.md#availdclockskew
    promql_expr_test:
      - expr: count by (site, shard) (ALERTS{alertname="AvaildSiteSilent", alertstate="firing"})
        eval_time: 75s
        exp_samples: [{labels: '{site="north", shard="1/1"}', value: 1}, {labels: '{shard="2/2"}', value: 1}]

  - name: a rollback is one alert for an hour, and a restart is none
    interval: 15s
    input_series:
      - {series: 'availd_store_rollbacks_total{job="availd", instance="a"}', values: 0x3 1x300}
      - {series: 'availd_store_rollbacks_total{job="availd", instance="b"}', values: 0x3 1x300}
      - {series: 'availd_store_rollbacks_total{job="availd-lab", instance="c"}', values: 1x3 0x300}
    alert_rule_test:
      - {alertname: AvaildStoreRolledBack, eval_time: 45s}
      - alertname: AvaildStoreRolledBack
        eval_time: 1m
        exp_alerts:
          - exp_labels: {job: availd, severity: warning}
            exp_annotations:
              summary: The store has lost changes that it had committed
              description: "The collectors wrote again what they still held. Corrections and imports of that time are gone. Next: availd corrections CONFIG"
              runbook: runbooks.md#availdstorerolledback
      - {alertname: AvaildStoreRolledBack, eval_time: 65m}

  - name: a spool that is full or was damaged fires, and a moment's fault does not
    interval: 15s
    input_series:
      - {series: 'availd_spool_up{job="availd", instance="full"}', values: 0x8 1x21}
      - {series: 'availd_spool_up{job="availd", instance="brief"}', values: 1 0 0 1x27}
      - {series: 'availd_spool_damaged_files{job="availd", instance="damaged"}', values: 0x11 1x8 0x10}
    alert_rule_test:
      - {alertname: AvaildSpoolFailing, eval_time: 45s}
      - alertname: AvaildSpoolFailing
        eval_time: 1m
        exp_alerts:
          - exp_labels: {job: availd, instance: full, severity: warning}
            exp_annotations:
              summary: The spool of full cannot be written, or was damaged
              description: "Polling goes on, but what is seen while the database is away may be lost. Next: journalctl -u availd | grep spool"
              runbook: runbooks.md#availdspoolfailing
      - alertname: AvaildSpoolFailing
        eval_time: 4m
        exp_alerts:
          - exp_labels: {job: availd, instance: damaged, severity: warning}
            exp_annotations:
              summary: The spool of damaged cannot be written, or was damaged
              description: "Polling goes on, but what is seen while the database is away may be lost. Next: journalctl -u availd | grep spool"
              runbook: runbooks.md#availdspoolfailing
      - {alertname: AvaildSpoolFailing, eval_time: 6m}

  - name: an unfit standby fires, and a burst of loss or a rolling reload does not
    interval: 15s
    input_series:
      - {series: 'availd_collector_unreachable_elements{job="availd", instance="standby"}', values: 3x30}
      - {series: 'availd_collector_unreachable_elements{job="availd", instance="active"}', values: 0 2 2 0x27}
      - {series: 'availd_collector_config_outdated{job="availd", instance="standby"}', values: 1x30}
      - {series: 'availd_collector_config_outdated{job="availd", instance="active"}', values: 1x8 0x21}
    alert_rule_test:
      - {alertname: AvaildCollectorCutOff, eval_time: 1m45s}
      - {alertname: AvaildCollectorOutdated, eval_time: 4m45s}
      - alertname: AvaildCollectorCutOff
        eval_time: 2m30s
        exp_alerts:
          - exp_labels: {job: availd, instance: standby, severity: warning}
            exp_annotations:
              summary: availd at standby cannot reach 3 of the elements that its peer can
              description: "They are unknown whenever this collector is alone. Next: availd probe CONFIG ELEMENT"
              runbook: runbooks.md#availdcollectorcutoff
      - alertname: AvaildCollectorOutdated
        eval_time: 5m
        exp_alerts:
          - exp_labels: {job: availd, instance: standby, severity: warning}
            exp_annotations:
              summary: availd at standby has an older configuration than its peer
              description: "After a failover it would poll other elements, or poll them differently. Next: systemctl reload availd"
              runbook: runbooks.md#availdcollectoroutdated

  - name: a share that is absent, untaught or in conflict is one alert, and a restart is none
    interval: 15s
    input_series:
      - {series: 'availd_share_absent{job="availd", instance="a", share="site ''west''"}', values: 1x30}
      - {series: 'availd_share_absent{job="availd", instance="b", share="site ''west''"}', values: 1x30}
      - {series: 'availd_share_absent{job="availd", instance="a", share="site ''east''"}', values: 1x4 stale}
      - {series: 'availd_share_taught{job="availd", instance="a", share="site ''north''"}', values: 0x30}
      - {series: 'availd_share_taught{job="availd", instance="b", share="site ''south''"}', values: 0x8 1x21}
      - {series: 'availd_share_conflicts{job="availd", instance="a", share="site ''north''"}', values: 2x30}
      - {series: 'availd_share_conflicts{job="availd", instance="b", share="site ''south''"}', values: 2x30}
      - {series: 'availd_share_conflicts{job="availd-lab", instance="c", share="site ''lab''"}', values: 0x30}
    alert_rule_test:
      - {alertname: AvaildShareAbsent, eval_time: 1m45s}
      - {alertname: AvaildShareUntaught, eval_time: 4m45s}
      - {alertname: AvaildSharesDisagree, eval_time: 4m45s}
      - alertname: AvaildShareAbsent
        eval_time: 2m
        exp_alerts:
          - exp_labels: {job: availd, share: "site 'west'", severity: critical}
            exp_annotations:
              summary: No estimator has figures for site 'west'
              description: "That share's services raise no alerts from their figures, and may raise none at all. Next: systemctl status availd"
              runbook: runbooks.md#availdshareabsent
      - alertname: AvaildShareUntaught
        eval_time: 5m
        exp_alerts:
          - exp_labels: {job: availd, share: "site 'north'", severity: warning}
            exp_annotations:
              summary: The estimator for site 'north' has no recent model of the whole fleet
              description: "It is missing or over three hours old, so predictions may be too hopeful. Next: availd learn CONFIG"
              runbook: runbooks.md#availdshareuntaught
      - alertname: AvaildSharesDisagree
        eval_time: 5m
        exp_alerts:
          - exp_labels: {job: availd, severity: warning}
            exp_annotations:
              summary: The shares' configurations disagree
              description: "Some services or elements are in no share, in several, or described in two ways. Next: availd learn CONFIG"
              runbook: runbooks.md#availdsharesdisagree
