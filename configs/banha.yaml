# Banha's beat classifier (2018): her cleaning, an SVM on intervals and db2 bands, and outliers labelled Q.
#
#   ecgflow analyze mitdb/100 --out results --config banha
#
# For nearest neighbours, add --set beats.classifier=knn.
extends: clean-banha

operators:
  even:     {type: resample, inputs: [clean], rate: 360Hz}
  qrs:      {type: qrs, inputs: [ecg]}
  beats:    {type: banha_beats, inputs: [even, qrs]}
  outliers: {type: beat_outliers, inputs: [even, beats]}

sinks:
  file: {type: beat_file, inputs: [outliers], path: "beats/{patient}.csv"}
