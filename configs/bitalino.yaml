# Live monitoring of a BITalino with its ECG sensor on input A2.
#
#   ecgflow run bitalino --set ecg.port=/dev/rfcomm0
extends: monitor
sources:
  ecg:
    type: serial
    protocol: bitalino
    channels: [{input: 2}]
    port: ${ECG_PORT}
