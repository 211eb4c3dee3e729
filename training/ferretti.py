"""Trains Nets 1 to 5 of Ferretti (2022), chapter 3, and the MLP on 15 statistics that he compares them with.

"tiles" follows the work: raw mitdb is cut into overlapping segments, which are split 90/10 at random, so the test
shares its patients with training. "shared" does the same with the segments that ferretti_beats sees, which are cleaned
and centred on a beat. "unseen" trains on those of DS1 and the paced records, scores DS2, and writes NETWORK.onnx.
"""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import nn

from training import common, excerpts

SAMPLES = 500
FIVE_CLASSES = {"N": "N", "V": "V", "R": "R", "A": "A", "other": "LejaJSEF/fQ!"}


@dataclass
class Design:
    """Each convolution's filters and width, and how long to train. The work gives neither pooling nor dense sizes."""

    convolutions: list[tuple[int, int]]
    hidden: int
    schedule: excerpts.Schedule


DESIGNS = {
    "net1": Design([(16, 32)], 32, excerpts.Schedule(10, 128, 0.003)),
    "net2": Design([(64, 8)], 32, excerpts.Schedule(10, 128, 0.002)),
    "net3": Design([(64, 32), (128, 16), (256, 8)], 64, excerpts.Schedule(10, 64)),
    "net4": Design([(32, 128), (64, 64), (128, 32), (256, 16), (512, 8)], 64, excerpts.Schedule(10, 64)),
    "net5": Design([(4, 4), (6, 6), (8, 10), (10, 16)], 0, excerpts.Schedule(12, 128, 0.006)),
    "statistics": Design([], 40, excerpts.Schedule(30, 256, 0.01)),
}


def wide_network(design: Design) -> nn.Sequential:
    """Returns one of Nets 1 to 4. Batch normalisation is added, to learn in few epochs."""
    layers: list[nn.Module] = [excerpts.OneChannel()]
    channels, length = 1, SAMPLES
    for filters, width in design.convolutions:
        # A tap beyond the input's length would only ever meet padding.
        half = min(width // 2, length - 1)
        taps = min(width, 2 * half + 1)
        layers += [nn.Conv1d(channels, filters, taps, padding=half), nn.MaxPool1d(4, ceil_mode=True)]
        layers += [nn.BatchNorm1d(filters), nn.ReLU()]
        channels, length = filters, -(-(length + 2 * half - taps + 1) // 4)
    dense = [nn.Linear(channels * length, design.hidden), nn.ReLU(), nn.Linear(design.hidden, len(excerpts.SYMBOLS))]
    return nn.Sequential(*layers, nn.Flatten(), nn.Dropout(0.2), *dense)


def net5() -> nn.Sequential:
    """Returns Net 5. This pooling gives the work's 4,053 parameters, once batch normalisation is folded in."""
    layers: list[nn.Module] = [excerpts.OneChannel()]
    channels = 1
    for filters, width in DESIGNS["net5"].convolutions:
        layers += [nn.Conv1d(channels, filters, width), nn.BatchNorm1d(filters), nn.ReLU()]
        layers.append(nn.MaxPool1d(2, ceil_mode=True))
        channels = filters
    return nn.Sequential(*layers[:-1], nn.Flatten(), nn.Linear(channels * 42, len(FIVE_CLASSES)))


def network(name: str, inputs: int) -> nn.Sequential:
    """Returns an untrained network."""
    if name == "statistics":
        hidden = DESIGNS[name].hidden
        layers = [nn.Linear(inputs, hidden), nn.Tanh(), nn.Linear(hidden, len(FIVE_CLASSES))]
        return nn.Sequential(nn.BatchNorm1d(inputs, momentum=None), *layers)
    return net5() if name == "net5" else wide_network(DESIGNS[name])


def tile_symbols(data: Path, rows: excerpts.Rows) -> np.ndarray:
    """Labels a segment by its commonest beat other than N, if it has one. The work gives no rule."""
    found = np.full(len(rows.times), "")
    half = SAMPLES / 360 / 2
    for recording in np.unique(rows.recordings):
        times, labels = excerpts.annotations(data, recording)
        own = np.flatnonzero(rows.recordings == recording)
        bounds = np.searchsorted(times, [rows.times[own] - half, rows.times[own] + half])
        for row, first, end in zip(own, *bounds, strict=True):
            if end > first:
                others = Counter(label for label in labels[first:end] if label != "N")
                found[row] = others.most_common(1)[0][0] if others else "N"
    return found


def main() -> None:
    """Trains and scores one network by one protocol."""
    parser = excerpts.parser(__doc__)
    parser.add_argument("network", choices=list(DESIGNS))
    parser.add_argument("protocol", choices=["tiles", "shared", "unseen"])
    parser.add_argument("--epochs", type=float, help="in place of the network's own number; may be a fraction")
    args = parser.parse_args()
    rng = common.seed(1)
    statistics = args.network == "statistics"
    if args.protocol == "tiles":
        nodes = excerpts.wiring("qrs", "ecg", "qrs")
        rows = excerpts.mitdb(args, "tile_statistics" if statistics else "tile", nodes)
        found = tile_symbols(args.data, rows)
    else:
        nodes = excerpts.wiring("ferretti", "even,qrs", "beats")
        rows = excerpts.mitdb(args, "statistics" if statistics else "segment", nodes)
        found = excerpts.symbols(args.data, rows)
    five = statistics or args.network == "net5"
    labels = excerpts.classes(found, list(FIVE_CLASSES.values()) if five else excerpts.SYMBOLS)
    known = np.flatnonzero(labels >= 0)
    unseen = rows.among(excerpts.DS2)[known]
    training, test = (known[~unseen], known[unseen]) if args.protocol == "unseen" else excerpts.split(known, 0.1, rng)

    model, schedule = network(args.network, rows.inputs.shape[1]), DESIGNS[args.network].schedule
    schedule.epochs = args.epochs or schedule.epochs
    excerpts.fit(model, rows.inputs, labels, schedule, training)
    title = f"{args.network} ({sum(p.numel() for p in model.parameters())} parameters), {args.protocol}"
    excerpts.report(title, labels[test], excerpts.predict(model, rows.inputs[test]), list(FIVE_CLASSES) if five else [])
    torch.save(model.state_dict(), args.work / f"{args.network}_{args.protocol}.pt")
    if five and args.protocol == "unseen":
        common.export(model, args.out / f"{args.network}.onnx", {"x": (1, rows.inputs.shape[1])}, ["scores"])


if __name__ == "__main__":
    main()
