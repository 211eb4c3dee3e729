# Prometheus rules that watch the engine itself, scraped as the job "ecgflow".
# Alerts about patients do not pass through Prometheus.
groups:
  - name: ecgflow
    rules:
      - alert: EcgflowDown
        expr: up{job="ecgflow"} == 0 or absent(up{job="ecgflow"})
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: ecgflow {{ $labels.instance }} does not answer. Its patients may be unwatched.

      - alert: EcgflowFault
        expr: ecgflow_engine_alerts > 0
        labels: {severity: critical}
        annotations:
          summary: ecgflow {{ $labels.instance }} reports {{ $labels.alarm }}. Its /healthz gives the cause.

      - alert: EcgflowUnwatched
        expr: ecgflow_unwatched_patients > 0
        labels: {severity: critical}
        annotations:
          summary: ecgflow {{ $labels.instance }} has patients without a heart rate. `ecgflow alerts` shows which.

      - alert: EcgflowAlertsUndelivered
        expr: ecgflow_outbox_oldest_seconds > 30
        labels: {severity: critical}
        annotations:
          summary: Alerts on {{ $labels.instance }} are not reaching the sink {{ $labels.node }}.

      - alert: EcgflowAlertRefused
        expr: increase(ecgflow_alert_deliveries_total{result="given_up"}[15m]) > 0
        labels: {severity: critical}
        annotations:
          summary: The sink {{ $labels.node }} on {{ $labels.instance }} refused an alert. `ecgflow alerts` shows which.

      - alert: EcgflowNoSignal
        expr: ecgflow_patients > 0 unless on (instance) sum by (instance) (rate(ecgflow_block_latency_seconds_count[1m]) or rate(ecgflow_events_total[1m])) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: ecgflow {{ $labels.instance }} has patients but is processing nothing.

      - alert: EcgflowBehind
        expr: histogram_quantile(0.99, rate(ecgflow_block_latency_seconds_bucket[1m])) > 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Blocks wait over a second on {{ $labels.instance }}, which delays every alarm.

      # Ten messages for each patient are two seconds of 200 ms blocks.
      - alert: EcgflowKafkaLag
        expr: sum by (instance) (ecgflow_kafka_lag_messages) > 10 * (sum by (instance) (ecgflow_patients) + 1)
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: ecgflow {{ $labels.instance }} is falling behind its Kafka topic.

      # The second clause sees a counter's first step, before which it did not exist.
      - alert: EcgflowOperatorPanicked
        expr: increase(ecgflow_operator_panics_total[15m]) > 0 or (ecgflow_operator_panics_total > 0 unless ecgflow_operator_panics_total offset 15m)
        labels: {severity: warning}
        annotations:
          summary: The operator {{ $labels.node }} on {{ $labels.instance }} panicked and was restarted.

      - alert: EcgflowDropping
        expr: rate(ecgflow_dropped_total{reason!="repeated_samples"}[1m]) > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.node }} on {{ $labels.instance }} keeps dropping data: {{ $labels.reason }}."
