apiVersion: 1
providers:
  - name: subrelay
    type: file
    options:
      path: /etc/grafana/dashboards
