# A gateway: sends the ECG of the devices near it to Kafka, for `ward` to watch.
# It sends simulated patients until you give it sources of your own:
#
#   extends: gateway
#   sources:
#     ecg: {type: ble, profile: polar-h10, address: "${STRAP}", patient: bed-4}
sources:
  ecg: {type: simulate, patients: 4}

sinks:
  kafka:
    type: kafka
    brokers: ${KAFKA_BROKERS:-localhost:9092}
    topic: ${KAFKA_TOPIC:-ecg}
  screen: {type: console}
