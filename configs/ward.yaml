# A ward: watches every patient that gateways send to Kafka. To share the
# patients, start the same config on more machines. Add where alerts are to go:
#
#   extends: ward
#   sinks:
#     pager: {type: webhook, inputs: [alarms], url: "${PAGER_URL}"}
extends: monitor

sources:
  ecg:
    type: kafka
    brokers: ${KAFKA_BROKERS:-localhost:9092}
    topic: ${KAFKA_TOPIC:-ecg}

alerts:
  store: ecgflow-alerts.db
