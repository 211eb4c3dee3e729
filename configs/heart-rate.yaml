# Live monitoring of any Bluetooth strap that sends beat intervals.
# With no ECG it can find AF, pauses and wrong rates, but not VF, VT or asystole.
#
#   ecgflow run heart-rate --set ecg.address=A0:9E:1A:12:34:56
extends: monitor
sources:
  ecg:
    type: ble
    profile: heart-rate
    address: ${ECG_SENSOR}
