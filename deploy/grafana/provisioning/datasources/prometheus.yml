apiVersion: 1
datasources:
  - name: Prometheus
    type: prometheus
    access: proxy
    url: $PROMETHEUS_URL # From Grafana's environment.
    isDefault: true
    jsonData:
      timeInterval: 15s # Prometheus's scrape interval.
