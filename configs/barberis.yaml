# Barberis's beat classifier (2023): db6 denoising, Pan-Tompkins and the nine-layer CNN, on the first lead.
#
#   ecgflow analyze mitdb/100 --out results --config barberis
extends: clean-barberis

operators:
  qrs:   {type: qrs, inputs: [clean], method: pan_tompkins}
  beats: {type: barberis_beats, inputs: [clean, qrs]}

sinks:
  file: {type: beat_file, inputs: [beats], path: "beats/{patient}.csv"}
