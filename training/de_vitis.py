"""Trains models/waves/segmenter.onnx, De Vitis's CNN-BiLSTM (2022), narrower, and prints its per-sample scores."""

from pathlib import Path

import numpy as np
import torch
import wfdb
from torch import nn
from torch.nn import functional

from training import common
from training import wave_records as records
from training.wave_records import P_ON, QRS_OFF, QRS_ON, T_OFF, T_ON

RATE = LENGTH = 125  # hertz, and samples in a window
HOP = 10  # samples between windows
SCALES = 62
FILTERS, UNITS = 8, (48, 24)  # the work has 32, and 100 and 50
CLASSES = ("none", "P", "QRS", "T")
UNKNOWN = -100
BATCH, CROP = 16, 64  # training on half of each window gives more steps in the same time


class Segmenter(nn.Module):
    """Takes a second of ECG without baseline, and gives each sample's logits for CLASSES."""

    def __init__(self) -> None:
        super().__init__()
        scales = torch.arange(1.0, SCALES + 1)[:, None]
        t = torch.arange(1 - LENGTH, LENGTH) / scales
        self.wavelets = (torch.exp(-(t**2) / 2) * torch.cos(5 * t) / scales.sqrt())[:, None]
        layers: list[nn.Module] = []
        for inputs in (1, FILTERS):
            layers += [
                nn.Conv2d(inputs, FILTERS, 5, padding=2),
                nn.MaxPool2d((1, 4)),
                nn.ReLU(),
                nn.BatchNorm2d(FILTERS),
            ]
        self.features = nn.Sequential(*layers)
        self.first = nn.LSTM(FILTERS * (SCALES // 16), UNITS[0], bidirectional=True)
        self.second = nn.LSTM(2 * UNITS[0], UNITS[1], bidirectional=True)
        self.classes = nn.Linear(2 * UNITS[1], len(CLASSES))

    def forward(self, window: torch.Tensor) -> torch.Tensor:
        """Returns logits by window, class and sample."""
        return self.segment(window, slice(None))

    def segment(self, window: torch.Tensor, part: slice) -> torch.Tensor:
        """Returns the logits that a part of the scalogram gives."""
        level = window / (window.abs().amax(1, keepdim=True) + 1e-3)
        scalogram = functional.conv1d(level[:, None], self.wavelets, padding=LENGTH - 1).abs()
        image = (scalogram[:, :, part] + 1e-3).sqrt().transpose(1, 2)[:, None]
        x = self.features(image).permute(2, 0, 1, 3).flatten(2)
        return self.classes(self.second(self.first(x)[0])[0]).permute(1, 2, 0)


def labels(lead: records.Lead) -> np.ndarray:
    """Returns each sample's class: UNKNOWN around unlabelled beats, and in most of a T wave without onset."""
    classes = np.full(len(lead.samples) // 2, UNKNOWN)
    usual, last_end = np.quantile(np.diff(lead.peaks), 0.25), 0
    for i, row in enumerate(lead.bounds * RATE / records.RATE):
        if np.isnan(row[[QRS_ON, QRS_OFF, T_OFF]]).any():
            last_end = 0
            continue
        follows = last_end and lead.peaks[i] - lead.peaks[i - 1] < 1.4 * usual
        classes[last_end if follows else round(np.nanmin(row)) - 4 : round(row[T_OFF]) + 4] = 0
        for index, on in enumerate((P_ON, QRS_ON, T_ON), 1):
            if np.isfinite(row[on : on + 2]).all():
                classes[round(row[on]) : round(row[on + 1]) + 1] = index
        last_end = round(row[T_OFF]) + 1
        if np.isnan(row[T_ON]):
            classes[round(row[QRS_OFF]) + 3 : last_end] = UNKNOWN
            classes[last_end - 10 : last_end] = CLASSES.index("T")
    return classes


def windows(leads: list[records.Lead], cleaned: Path) -> tuple[torch.Tensor, torch.Tensor]:
    """Cuts overlapping windows from both leads of each record, wherever most samples are labelled."""
    xs, ys = [], []
    for lead in {lead.record: lead for lead in leads}.values():
        classes = np.lib.stride_tricks.sliding_window_view(labels(lead), LENGTH)[::HOP]
        starts = np.flatnonzero((classes != UNKNOWN).mean(1) > 0.6)
        for column in np.nan_to_num(wfdb.rdsamp(str(cleaned / lead.record))[0]).T:
            xs.append(column[HOP * starts[:, None] + np.arange(LENGTH)])
            ys.append(classes[starts])
    return torch.tensor(np.concatenate(xs), dtype=torch.float32), torch.tensor(np.concatenate(ys))


def report(model: Segmenter, name: str, x: torch.Tensor, y: torch.Tensor) -> None:
    """Prints the scores over the windows whose every sample is labelled."""
    whole = (y != UNKNOWN).all(1)
    x, y = x[whole], y[whole]
    with torch.no_grad():
        found = torch.cat([model(part).argmax(1) for part in x.split(64)])
    print(f"{name}, {len(x)} windows:")
    for index, wave in enumerate(CLASSES[1:], 1):
        a, b = found == index, y == index
        print(
            f"  {wave}: F {2 * (a & b).sum() / (a.sum() + b.sum()):.3f}, accuracy {100 * (a == b).float().mean():.2f} %"
        )


def main() -> None:
    """Trains on nine tenths of the windows of qtdb's training records, scores and exports."""
    arguments = records.arguments(__doc__, steps=500)
    common.seed(3)
    leads = [lead for lead in records.leads(arguments.data, arguments.work) if lead.database == "qtdb"]
    cleaned = arguments.work.resolve() / "cleaned"
    if not cleaned.exists():
        records.run("clean-de-vitis", arguments.data / "qtdb/*.hea", f"sinks.file.path={cleaned}/{{patient}}.hea")
    x, y = windows([lead for lead in leads if lead.split != "test"], cleaned)
    held, kept = torch.randperm(len(x)).tensor_split([len(x) // 10])
    model = Segmenter().to(memory_format=torch.channels_last)

    def loss() -> torch.Tensor:
        chosen = kept[torch.randint(len(kept), (BATCH,))]
        first = int(torch.randint(LENGTH - CROP + 1, ()))
        part = slice(first, first + CROP)
        return functional.cross_entropy(model.segment(x[chosen], part), y[chosen, part], ignore_index=UNKNOWN)

    records.fit(model, loss, arguments.steps, 1e-2, arguments.work / "de_vitis.pt")
    common.export(model, common.REPOSITORY / "models/waves/segmenter.onnx", {"window": (1, LENGTH)}, ["classes"])
    report(model, "windows split at random, sharing patients and samples", x[held], y[held])
    x, y = windows([lead for lead in leads if lead.split == "test"], cleaned)
    report(model, "unseen patients, every third window", x[::3], y[::3])


if __name__ == "__main__":
    main()
