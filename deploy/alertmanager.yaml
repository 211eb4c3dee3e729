# An Alertmanager route for ecgflow's alerts. Put your own receivers in.
route:
  receiver: engineers
  routes:
    # alerts.heartbeat keeps this firing. Its receiver raises the alarm when it hears no more.
    - matchers: ['source="ecgflow"', 'alertname="Watchdog"']
      receiver: watchdog
      group_by: [instance]
      group_wait: 0s
      group_interval: 15s
      repeat_interval: 30s
    - matchers: ['source="ecgflow"']
      receiver: ward
      # By default Alertmanager would wait 30 s, and hold a second patient's
      # alert back for 5 minutes.
      group_by: [id]
      group_wait: 0s
      group_interval: 5s
      repeat_interval: 30m
      routes:
        - matchers: ['priority="high"', 'patient!=""']
          repeat_interval: 1m

receivers:
  - name: ward
    webhook_configs:
      - url: https://pager.example/ward
        send_resolved: true
  - name: watchdog
    webhook_configs:
      - url: https://pager.example/dead-mans-switch
        send_resolved: false
  - name: engineers
    webhook_configs:
      - url: https://pager.example/engineers
