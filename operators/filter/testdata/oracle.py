"""Filters the signal on standard input with SciPy and PyWavelets, once for each operator's settings."""

import json
import sys
from typing import Any, TypeAlias

import numpy as np
import pywt
from numpy.typing import NDArray
from scipy import ndimage, signal

Samples: TypeAlias = NDArray[np.float64]
RATE = 360


def causal(sos: Samples, x: Samples, advance: int = 0) -> Any:
    held = np.pad(x, (0, advance), mode="edge")
    return signal.sosfilt(sos, held, zi=signal.sosfilt_zi(sos) * x[0])[0][advance:]


def butter(order: int, edges: Any, kind: str) -> Any:
    return signal.butter(order, edges, kind, fs=RATE, output="sos")


def notches(*frequencies: float) -> Samples:
    return np.array([np.concatenate(signal.iirnotch(f, f / 2, RATE)) for f in frequencies])


def fir(x: Samples, taps: Any) -> Any:
    return ndimage.convolve1d(x, taps, mode="nearest")


def median(x: Samples, size: int) -> Any:
    return ndimage.median_filter(x, size, mode="nearest")


def shrink(x: Samples, wavelet: str, levels: int, mode: str) -> Any:
    smooth, *details = pywt.wavedec(x, wavelet, "constant", levels)
    return pywt.waverec([smooth, *(pywt.threshold(d, 0.1, mode) for d in details)], wavelet, "constant")[: len(x)]


def details_3_to_9(x: Samples) -> Any:
    bands = pywt.wavedec(x, "db6", "constant", 9)
    for unwanted in (0, -1, -2):
        bands[unwanted] *= 0
    return pywt.waverec(bands, "db6", "constant")[: len(x)]


def main() -> None:
    x = np.array(json.load(sys.stdin))
    cases = {
        "resample, rate: 250": (signal.resample_poly(x, 25, 36, padtype="edge"), 1e-3),
        "resample, rate: 500": (signal.resample_poly(x, 25, 18, padtype="edge"), 2e-3),
        "bandpass, low: 0.5, high: 40": (signal.sosfiltfilt(butter(2, [0.5, 40], "band"), x, padtype=None), 1e-3),
        "bandpass, high: 40, order: 5": (signal.sosfiltfilt(butter(5, 40, "low"), x, padtype=None), 1e-3),
        "bandpass, low: 0.5, high: 40, order: 3, phase: causal": (causal(butter(3, [0.5, 40], "band"), x, 3), 1e-5),
        "bandpass, low: 1, order: 3, phase: causal": (causal(butter(3, 1, "high"), x, 1), 1e-5),
        "notch, frequency: 60": (causal(notches(60), x), 1e-5),
        "comb, frequency: 50": (causal(notches(50, 100, 150), x), 1e-5),
        "fir, high: 40": (fir(x, signal.firwin(31, 40, fs=RATE)), 1e-5),
        "fir, low: 5, length: 1s": (fir(x, signal.firwin(361, 5, pass_zero=False, fs=RATE)), 1e-5),
        "fir, low: 5, high: 15, length: 1s": (fir(x, signal.firwin(361, [5, 15], pass_zero=False, fs=RATE)), 1e-5),
        "fir, taps: [1, 2, -4]": (fir(x, [1, 2, -4]), 1e-5),
        "moving_average, window: 25ms": (ndimage.uniform_filter1d(x, 9, mode="nearest"), 1e-5),
        "baseline, method: median": (x - median(x, 217), 1e-6),
        "baseline, window: 300ms": (x - median(median(x, 73), 109), 1e-6),
        "wavelet, threshold: 0.1": (shrink(x, "sym12", 3, "hard"), 1e-5),
        "wavelet, wavelet: db2, threshold: 0.1, shrink: soft": (shrink(x, "db2", 3, "soft"), 1e-5),
        "wavelet, wavelet: db4, levels: 5, threshold: 0.1, shrink: soft": (shrink(x, "db4", 5, "soft"), 1e-5),
        "wavelet, wavelet: quadratic_spline, levels: 6, threshold: 0.1": (shrink(x, "bior3.5", 6, "hard"), 1e-5),
        "wavelet, wavelet: db6, shrink: none, low: 0.35, high: 45": (details_3_to_9(x), 1e-5),
    }
    filtered = {name: {"samples": y.tolist(), "tolerance": tolerance} for name, (y, tolerance) in cases.items()}
    json.dump({"filtered": filtered, "db2": [band.tolist() for band in pywt.dwt(x, "db2")]}, sys.stdout)


if __name__ == "__main__":
    main()
