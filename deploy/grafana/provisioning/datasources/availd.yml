apiVersion: 1
datasources:
  - name: availd
    uid: availd-prometheus
    type: prometheus
    access: proxy
    url: http://127.0.0.1:9090
    # The scrape interval.
    jsonData: {timeInterval: 5s}
