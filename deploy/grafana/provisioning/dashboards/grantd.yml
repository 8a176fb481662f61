apiVersion: 1
providers:
  - name: grantd
    type: file
    options:
      path: /etc/grafana/dashboards
