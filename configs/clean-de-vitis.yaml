# The preparation before De Vitis's wave segmenter (2022). It writes the cleaned signal.
#
#   RECORDING=qtdb/sel100 ecgflow run clean-de-vitis
sources:
  ecg: {type: file, path: "${RECORDING}"}

operators:
  level: {type: baseline, inputs: [ecg], method: regression, window: 1.5s}
  clean: {type: resample, inputs: [level], rate: 125Hz}

sinks:
  file: {type: signal_file, inputs: [clean], path: "cleaned/{patient}.csv"}
