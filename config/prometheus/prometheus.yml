global:
  scrape_interval: 1m
  scrape_timeout: 30s
  evaluation_interval: 1m

rule_files: [rules.yml]

scrape_configs:
  - job_name: offbalance
    static_configs:
      - targets: ["offbalance:9477"]
    basic_auth:
      username: prometheus
      password_file: /run/secrets/http_password
