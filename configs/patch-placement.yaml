# The patch, with its placement found from the beats. PLACEMENT holds until the first ten beats have voted.
# The embedded network knows only simulated patches: train your own with training/placement.py, and add
# --set where.model=placement.onnx.
#
#   RECORDING=patch.edf ecgflow run patch-placement
extends: patch

operators:
  # The network sees the leads as worn, since turning them over needs the placement.
  worn_level:  {type: wavelet, inputs: [ecg], wavelet: db6, shrink: none, low: 0.5Hz}
  worn_smooth: {type: fir, inputs: [worn_level], high: 40Hz, length: 234ms}
  qrs:         {type: qrs, inputs: [ecg]}
  where:       {type: patch_placement, inputs: [worn_smooth, qrs], polarity: I+III}
  upright:     {inputs: [ecg, where]}
  first:       {inputs: [smooth, where]}

sinks:
  screen: {inputs: [where, upright]}
