# The cleaning chain of Ferretti's wearables (2022), which sample at 500 Hz. It writes the cleaned signal.
#
#   RECORDING=watch.csv ecgflow run clean-ferretti
#
# Where the mains is 60 Hz, add --set notch.frequency=60 --set comb.frequency=60.
sources:
  ecg: {type: file, path: "${RECORDING}"}

operators:
  level: {type: baseline, inputs: [ecg], method: median}
  notch: {type: notch, inputs: [level], frequency: 50Hz}
  comb:  {type: comb, inputs: [notch], frequency: 50Hz}
  clean: {type: moving_average, inputs: [comb], window: 20ms}

sinks:
  file: {type: signal_file, inputs: [clean], path: "cleaned/{patient}.csv"}
