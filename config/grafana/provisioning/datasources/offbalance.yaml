apiVersion: 1

datasources:
  - name: offbalance
    uid: offbalance-postgres
    type: grafana-postgresql-datasource
    url: postgres:5432
    user: offbalance_reader
    jsonData:
      database: offbalance
      sslmode: disable  # within the compose network; use verify-full across machines
      postgresVersion: 1500
    secureJsonData:
      password: $READER_PASSWORD

  - name: offbalance Prometheus
    uid: offbalance-prometheus
    type: prometheus
    access: proxy
    url: http://prometheus:9090
    jsonData:
      timeInterval: 1m
