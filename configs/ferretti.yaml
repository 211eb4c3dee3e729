# Ferretti's Net 5 (2022) after the cleaning of his wearables, on the first lead.
#
#   ecgflow analyze mitdb/100 --out results --config ferretti
#
# For the MLP on 15 statistics, add --set beats.network=statistics.
extends: clean-ferretti

operators:
  even:  {type: resample, inputs: [clean], rate: 360Hz}
  qrs:   {type: qrs, inputs: [ecg]}
  beats: {type: ferretti_beats, inputs: [even, qrs]}

sinks:
  file: {type: beat_file, inputs: [beats], path: "beats/{patient}.csv"}
