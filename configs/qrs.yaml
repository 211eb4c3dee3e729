# Beats only, as fast as they can be found.
#
#   ecgflow analyze RECORDING --out DIR --config qrs
sources:
  ecg: {type: simulate, patient: simulated, loop: true}

operators:
  qrs: {type: qrs, inputs: [ecg]}

sinks:
  screen: {type: console, inputs: [qrs]}
