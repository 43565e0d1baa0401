# availd with Prometheus, Alertmanager and Grafana. Every port is published on loopback only.
name: availd

x-confined: &confined
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  availd:
    <<: *confined
    build: {context: .., dockerfile: deploy/Dockerfile}
    init: true
    read_only: true
    tmpfs: [/tmp]
    # Secrets for ${NAME} in the configuration.
    env_file: [{path: availd.env, required: false}]
    # ICMP echo and port 162 without any capability.
    sysctls:
      net.ipv4.ping_group_range: 19735 19735
      net.ipv4.ip_unprivileged_port_start: 0
    ports: ["127.0.0.1:19735:19735"]
    volumes:
      # The folder and not the file, so that a reload sees a file that an editor has replaced.
      - ${AVAILD_CONFIG_FOLDER:-../config}:/etc/availd:ro
      - availd:/var/lib/availd

  prometheus:
    <<: *confined
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=90d
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./container/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./prometheus/availd.rules.yml:/etc/prometheus/availd.rules.yml:ro
      - prometheus:/prometheus

  alertmanager:
    <<: *confined
    image: prom/alertmanager:v0.28.1
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --cluster.listen-address=
    ports: ["127.0.0.1:9093:9093"]
    volumes:
      - ./prometheus/alertmanager.yml:/etc/alertmanager/alertmanager.yml:ro
      - alertmanager:/alertmanager

  grafana:
    <<: *confined
    image: grafana/grafana:12.2.0
    environment:
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/availd/overview.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./container/datasource.yml:/etc/grafana/provisioning/datasources/availd.yml:ro
      - ./grafana/provisioning/dashboards/availd.yml:/etc/grafana/provisioning/dashboards/availd.yml:ro
      - ./grafana/dashboards:/etc/grafana/dashboards/availd:ro
      - grafana:/var/lib/grafana

volumes:
  availd:
  prometheus:
  alertmanager:
  grafana:
