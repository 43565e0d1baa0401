# Prometheus on the same host as availd and Alertmanager.
rule_files: [availd.rules.yml]

# Alerts link to the status page at the address that is scraped. If people reach it elsewhere, say where.
# global: {external_labels: {status_page_url: "https://availd.example.net"}}

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["127.0.0.1:9093"]

scrape_configs:
  # List every process of one installation in this one job: collectors, standbys and estimators.
  - job_name: availd
    # An outage that is shown for less than this can fall between two scrapes. Use 15s or 30s beyond
    # 10,000 elements.
    scrape_interval: 5s
    # availd's `service` and `site` labels win over a target's labels of the same name.
    honor_labels: true
    static_configs:
      - targets: ["127.0.0.1:19735"]
