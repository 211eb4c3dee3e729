# Live monitoring of an AD8232 board on an Arduino that runs SparkFun's sketch.
# The sketch has no clock, so its rate is measured. If yours has one, set ecg.rate.
#
#   ecgflow run ad8232 --set ecg.port=/dev/ttyUSB0
extends: monitor
sources:
  ecg:
    type: serial
    protocol: ad8232
    port: ${ECG_PORT}
