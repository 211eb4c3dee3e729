# Live monitoring of a ProtoCentral ADS1292R board, with respiration.
#
#   ecgflow run protocentral --set ecg.port=/dev/ttyACM0
extends: monitor
sources:
  ecg:
    type: serial
    protocol: protocentral
    channels: [{name: ecg}, {name: respiration, kind: other}]
    port: ${ECG_PORT}
