# ../prometheus/prometheus.yml, with the host names of compose.yaml.
rule_files: [availd.rules.yml]

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: availd
    scrape_interval: 5s
    honor_labels: true
    static_configs:
      - targets: ["availd:19735"]
