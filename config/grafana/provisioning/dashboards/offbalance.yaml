apiVersion: 1

providers:
  - name: offbalance
    folder: offbalance
    type: file
    options:
      path: /etc/grafana/dashboards
