# Barberis's three-lead patch (2023): turned the right way up, cleaned, and converted to placement 1.
# The recording has leads I, II and III and an accelerometer's x, y and z, each in that order.
#
#   RECORDING=patch.edf PLACEMENT=2 ecgflow run patch
sources:
  ecg: {type: file, path: "${RECORDING}"}

operators:
  upright: {type: patch_orientation, inputs: [ecg], placement: "${PLACEMENT:-1}", polarity: I+III}
  level:   {type: wavelet, inputs: [upright], wavelet: db6, shrink: none, low: 0.5Hz}
  smooth:  {type: fir, inputs: [level], high: 40Hz, length: 234ms} # order 30 at 128 Hz
  first:   {type: patch_convert, inputs: [smooth], placement: "${PLACEMENT:-1}", polarity: I+III}

sinks:
  screen: {type: console, inputs: [upright]}
  file:   {type: signal_file, inputs: [first], path: "cleaned/{patient}.csv"}
