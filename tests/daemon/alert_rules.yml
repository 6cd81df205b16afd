# For `promtool test rules`: each alert is silent at first, and fires once its trouble has lasted.
rule_files: [../../config/prometheus/rules.yml]
evaluation_interval: 5m
tests:
  - interval: 5m
    input_series:
      - {series: 'up{job="offbalance"}', values: 1x330 0x30}
      - {series: offbalance_database_up, values: 1x330 0x30}
      - {series: 'offbalance_last_success_timestamp_seconds{plant="north"}', values: 600x360}
      - {series: 'offbalance_open_findings{plant="north",kind="imbalance"}', values: 1x360}
      - {series: 'offbalance_open_findings{plant="north",kind="stale_data"}', values: 0x330 1x30}
      - {series: offbalance_mail_backlog_age_seconds, values: 0x330 0+300x30}
    promql_expr_test:
      - {expr: count(ALERTS), eval_time: 25h, exp_samples: []}
      - expr: count(count by (alertname) (ALERTS{alertstate="firing"}))
        eval_time: 29h
        exp_samples: [{labels: "{}", value: 5}]
