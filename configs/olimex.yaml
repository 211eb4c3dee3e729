# Live monitoring of an Olimex SHIELD-EKG-EMG that runs the demo sketch.
#
#   ecgflow run olimex --set ecg.port=/dev/ttyACM0
extends: monitor
sources:
  ecg:
    type: serial
    protocol: olimex
    port: ${ECG_PORT}
