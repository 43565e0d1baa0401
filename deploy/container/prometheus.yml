# ../prometheus/prometheus.yml, with the host names of compose.yaml.
rule_files: [availd.rules.yml]

# Where alerts say that the status page is.
global: {external_labels: {status_page_url: "http://127.0.0.1:19735"}}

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
