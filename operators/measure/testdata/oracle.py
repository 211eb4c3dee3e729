"""Gives NeuroKit2's heart-rate variability for each series of intervals on standard input."""

import json
import math
import sys

import neurokit2 as nk
import numpy as np

NAMES = {
    "mean_nn": "MeanNN",
    "sdnn": "SDNN",
    "rmssd": "RMSSD",
    "pnn50": "pNN50",
    "sdann": "SDANN5",
    "lf": "LF",
    "hf": "HF",
}


def figures(series: dict[str, list[float]]) -> dict[str, float]:
    intervals = {"RRI": 1000 * np.array(series["lengths"]), "RRI_Time": np.array(series["ends"])}
    times = nk.hrv_time(intervals, binsize=200)  # wide bins cut short its search for TINN, which is not used
    row = {**times.iloc[0], **nk.hrv_frequency(intervals, normalize=False).iloc[0]}
    return {ours: row["HRV_" + theirs] for ours, theirs in NAMES.items() if math.isfinite(row["HRV_" + theirs])}


if __name__ == "__main__":
    json.dump([figures(series) for series in json.load(sys.stdin)], sys.stdout)
