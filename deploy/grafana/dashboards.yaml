apiVersion: 1
providers:
  - {name: sigdb, type: file, options: {path: /etc/grafana/dashboards}}
