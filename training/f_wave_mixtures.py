"""Makes partly simulated atrial fibrillation, whose f-waves are known.

Real QRST complexes of ludb and qtdb, without their P waves, are placed at random intervals. The f-waves are a
modulated sawtooth (Stridh and Sörnmo 2001), or real atrial activity that is joined from the pauses of aftdb.
"""

import numpy as np
from scipy import signal

from training.wave_records import P_ON, QRS_ON, RATE, T_OFF, Lead

BEFORE, AFTER = 40, 190  # samples of a complex around its peak
PAUSE_FROM, PAUSE_TO = 112, 22  # samples after one beat and before the next
OVERLAP = 16  # samples in which two pauses are faded into each other
LEAST_PIECES = 6


def complexes(lead: Lead) -> tuple[np.ndarray, int] | None:
    """Returns a lead's complexes, level at both ends, and their usual end. A lead without P waves may hold f-waves."""
    rows, ends = [], []
    for peak, bounds in zip(lead.peaks.round().astype(int), lead.bounds, strict=True):
        if np.isfinite(bounds[[P_ON, QRS_ON, T_OFF]]).all():
            first = max(round(bounds[QRS_ON]) - 4, peak - BEFORE)
            end = min(round(bounds[T_OFF]) + 12, peak + AFTER)
            piece = lead.samples[first:end]
            piece = piece - np.linspace(piece[:3].mean(), piece[-3:].mean(), len(piece))
            rows.append(np.pad(piece, (first - peak + BEFORE, peak + AFTER - end)))
            ends.append(end - peak)
    return (np.array(rows), int(np.median(ends))) if len(rows) >= LEAST_PIECES else None


def ventricles(rng: np.random.Generator, rows: np.ndarray, end: int, length: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns the complexes at irregular intervals, and what would be left of them without their mean."""
    whole = np.zeros((2, length + 2 * (BEFORE + AFTER)))
    spare, place, usual = rng.uniform(0.08, 0.45) * RATE, int(rng.integers(AFTER)), rows.mean(0)
    while place < length + BEFORE + AFTER:
        row = rows[rng.integers(len(rows))]
        whole[:, place : place + BEFORE + AFTER] += row, row - usual
        place += end + 10 + int(rng.gamma(2, spare / 2))
    return whole[0, AFTER : AFTER + length], whole[1, AFTER : AFTER + length]


def sawtooth(rng: np.random.Generator, length: int) -> np.ndarray:
    """Returns f-waves of amplitude 1, which is four standard deviations."""
    t = np.arange(length) / RATE

    def drift(hertz: float) -> np.ndarray:
        return np.sin(2 * np.pi * (rng.uniform(0.05, hertz, (4, 1)) * t + rng.random((4, 1)))).sum(0) / np.sqrt(2)

    phase = 2 * np.pi * np.cumsum(rng.uniform(4, 9) + rng.uniform(0.1, 0.4) * drift(1)) / RATE
    decay = rng.uniform(1, 2)
    x = sum(np.sin(m * phase) / m**decay for m in (1, 2, 3)) * (1 + rng.uniform(0.1, 0.3) * drift(0.7))
    return rng.choice([-1, 1]) * x / (4 * x.std())


def pauses(lead: Lead) -> list[np.ndarray]:
    """Returns the stretches between a T wave and the next beat, without their trend."""
    peaks, found = lead.peaks.astype(int), []
    for first, end in zip(peaks[:-1] + PAUSE_FROM, peaks[1:] - PAUSE_TO, strict=True):
        if 0.3 * RATE < end - first < 1.5 * RATE:
            t, piece = np.linspace(-1, 1, end - first), lead.samples[first:end]
            found.append(piece - np.polyval(np.polyfit(t, piece, 2), t))
    usual = np.median([piece.std() for piece in found]) if found else 0
    return [piece for piece in found if piece.std() < 2 * usual]


def joined(rng: np.random.Generator, pieces: list[np.ndarray], length: int) -> np.ndarray:
    """Returns f-waves of amplitude 1 from one lead's pauses. Each is the best continuation among four."""
    x, fade = pieces[rng.integers(len(pieces))], np.linspace(0, 1, OVERLAP)
    while len(x) < length:
        candidates = [pieces[i] for i in rng.integers(len(pieces), size=4)]
        piece = candidates[int(np.argmin([np.square(c[:OVERLAP] - x[-OVERLAP:]).sum() for c in candidates]))]
        x = np.concatenate([x[:-OVERLAP], x[-OVERLAP:] * (1 - fade) + piece[:OVERLAP] * fade, piece[OVERLAP:]])
    x = signal.sosfiltfilt(signal.butter(2, (3, 20), "band", fs=RATE, output="sos"), x[:length])
    return x / (4 * x.std())


def sources(leads: list[Lead], split: str) -> tuple[list[tuple[Lead, np.ndarray, int]], list[list[np.ndarray]]]:
    """Returns the leads of a split that have complexes, with those and their end, and the pauses of its leads in AF."""
    leads = [lead for lead in leads if lead.split == split]
    hearts = [(lead, *found) for lead in leads if lead.database != "aftdb" and (found := complexes(lead))]
    atria = [pieces for lead in leads if lead.database == "aftdb" and len(pieces := pauses(lead)) >= LEAST_PIECES]
    return hearts, atria
