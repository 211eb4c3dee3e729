# The cleaning chain that did best in Banha (2018). It writes the cleaned signal.
#
#   RECORDING=hands.csv ecgflow run clean-banha
#
# The work's other wavelets are sym12 at 3 levels and db4 at 5: --set clean.wavelet=db4 --set clean.levels=5.
sources:
  ecg: {type: file, path: "${RECORDING}"}

operators:
  level:  {type: baseline, inputs: [ecg], method: two_median, first_window: 200ms, window: 300ms}
  smooth: {type: fir, inputs: [level], high: 40Hz}
  clean:  {type: wavelet, inputs: [smooth], wavelet: quadratic_spline, levels: 6}

sinks:
  file: {type: signal_file, inputs: [clean], path: "cleaned/{patient}.csv"}
