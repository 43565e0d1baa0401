apiVersion: 1
datasources:
  - name: availd
    uid: availd-prometheus
    type: prometheus
    access: proxy
    url: http://prometheus:9090
    # The scrape interval.
    jsonData: {timeInterval: 5s}
