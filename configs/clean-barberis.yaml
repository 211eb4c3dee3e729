# The denoising before Barberis's beat network (2023): db6 details 3 to 9 at 360 Hz. It writes the cleaned signal.
#
#   RECORDING=mitdb/100 ecgflow run clean-barberis
sources:
  ecg: {type: file, path: "${RECORDING}"}

operators:
  even:  {type: resample, inputs: [ecg], rate: 360Hz}
  clean: {type: wavelet, inputs: [even], wavelet: db6, shrink: none, low: 0.35Hz, high: 45Hz}

sinks:
  file: {type: signal_file, inputs: [clean], path: "cleaned/{patient}.csv"}
