"""Answers with each view of one beat, as NumPy and PyWavelets compute it."""

import json
import sys

import numpy as np
import pywt


def statistics(x: np.ndarray) -> list[float]:
    """Returns F1 to F15 of Ferretti's table 3.3."""
    rms, smr, magnitude = np.sqrt(np.mean(x**2)), np.mean(np.sqrt(np.abs(x))) ** 2, np.mean(np.abs(x))
    factors = [rms / magnitude, smr / magnitude, x.max() / rms, x.max() / smr, x.max() / magnitude]
    moments = [np.mean(((x - x.mean()) / x.std(ddof=1)) ** order) for order in range(3, 7)]
    return [x.mean(), x.max(), rms, smr, x.std(ddof=1), x.var(ddof=1), *factors, *moments]


def main() -> None:
    """Answers the question on standard input."""
    question = json.load(sys.stdin)
    x, peak, half = np.array(question["signal"]), question["peak"], question["half"]
    stretched = np.interp(np.linspace(peak - half, peak + half, 260), np.arange(len(x)), x)
    segment, cycle = x[peak - 250 : peak + 250], x[peak - 72 : peak + 144]
    bands = reversed(pywt.wavedec(cycle, "db2", level=4))
    answer = {
        "stretched": ((stretched - stretched.mean()) / stretched.std()).tolist(),
        "segment": np.interp(segment, [segment.min(), segment.max()], [-1, 1]).tolist(),
        "statistics": statistics(segment),
        "cycle": cycle.tolist(),
        "bands": [value for band in bands for value in (band.max(), band.mean(), band.min(), band.std())],
    }
    json.dump(answer, sys.stdout)


if __name__ == "__main__":
    main()
