# Live monitoring of a board that prints one value in mV to a line over Nordic UART.
# Its rate is measured unless you set ecg.rate.
#
#   ecgflow run nordic-uart --set ecg.address=C4:7F:51:12:34:56
extends: monitor
sources:
  ecg:
    type: ble
    profile: uart
    protocol: lines
    address: ${ECG_SENSOR}
