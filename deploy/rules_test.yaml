rule_files: [rules.yaml]
evaluation_interval: 15s
tests:
  - name: a healthy engine raises nothing
    interval: 15s
    input_series:
      - {series: 'up{job="ecgflow",instance="a"}', values: 1x40}
      - {series: 'ecgflow_patients{instance="a"}', values: 100x40}
      - {series: 'ecgflow_block_latency_seconds_count{instance="a"}', values: 0+7500x40}
      - {series: 'ecgflow_block_latency_seconds_bucket{instance="a",le="0.1"}', values: 0+7500x40}
      - {series: 'ecgflow_block_latency_seconds_bucket{instance="a",le="+Inf"}', values: 0+7500x40}
      - {series: 'ecgflow_kafka_lag_messages{instance="a",partition="0"}', values: 50x40}
      - {series: 'ecgflow_outbox_oldest_seconds{instance="a",node="pager"}', values: 2x40}
      - {series: 'ecgflow_engine_alerts{instance="a",alarm="store_failed"}', values: 0x40}
      - {series: 'ecgflow_dropped_total{instance="a",node="ecg",reason="repeated_samples"}', values: 0+50x40}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 8m, exp_samples: []}

  - name: each fault raises its rule
    interval: 15s
    input_series:
      - {series: 'up{job="ecgflow",instance="a"}', values: 0x40}
      - {series: 'ecgflow_patients{instance="a"}', values: 100x40}
      - {series: 'ecgflow_block_latency_seconds_count{instance="a"}', values: 7x40}
      - {series: 'ecgflow_block_latency_seconds_bucket{instance="b",le="2.5"}', values: 0x40}
      - {series: 'ecgflow_block_latency_seconds_bucket{instance="b",le="+Inf"}', values: 0+10x40}
      - {series: 'ecgflow_kafka_lag_messages{instance="a",partition="0"}', values: 5000x40}
      - {series: 'ecgflow_outbox_oldest_seconds{instance="a",node="pager"}', values: 0+15x40}
      - {series: 'ecgflow_alert_deliveries_total{instance="a",node="pager",result="given_up"}', values: 0x10 1x30}
      - {series: 'ecgflow_engine_alerts{instance="a",alarm="store_failed"}', values: 1x40}
      - {series: 'ecgflow_operator_panics_total{instance="a",node="vf"}', values: _x10 1x30}
      - {series: 'ecgflow_dropped_total{instance="a",node="ecg",reason="overload"}', values: 0+50x40}
    promql_expr_test:
      - expr: count(count by (alertname) (ALERTS{alertstate="firing"}))
        eval_time: 8m
        exp_samples: [{labels: "{}", value: 9}]
