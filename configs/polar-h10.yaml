# Live monitoring of a Polar H10 chest strap. Add --set ecg.accelerometer=25Hz for motion.
#
#   ecgflow run polar-h10 --set ecg.address=A0:9E:1A:12:34:56
extends: monitor
sources:
  ecg:
    type: ble
    profile: polar-h10
    address: ${ECG_SENSOR}
