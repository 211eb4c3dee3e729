"""Trains the network that classifies beats: python -m training.beat_classes --work DIR

Train the QRS scorer first, as this learns from the beats that it finds.
"""

from pathlib import Path

import numpy as np
import torch
from torch import nn

from training import beat_records, common, splits
from training.beat_records import Source

CLASSES = "NSVFQX"  # X is a false detection
WAVE_FEATURES = 240
FOLDS = 4
COMMON_ROWS = 850
EPOCHS, BATCH = 4, 768
# Added to the log odds. S gains a little, and F, Q and X are called only when they are clear.
LEANING = torch.tensor([0.0, 0.7, 0.0, -0.5, -0.5, -1.0])


def annotated(data: Path, also: list[Path]) -> list[Source]:
    found = [Source(data / "mitdb" / name, "atr", "beats", 19000) for name in beat_records.DS1]
    for folder in [data / "svdb", *also]:
        found += [Source(path, "atr", "beats", 9000) for path in beat_records.records(folder)]
    return found + [Source(data / "mitdb" / name, "atr", "beats", 5000) for name in beat_records.PACED]


def loosely_labelled(data: Path) -> list[Source]:
    """Records whose labels only rule some classes out. They add sustained VT, AF and hand-held signals."""
    found = [Source(path, "atr", "rhythms", 6000) for path in beat_records.records(data / "vfdb")]
    found += [Source(path, "", "NVFX", 240) for path in beat_records.records(data / "aftdb")]
    possible = {"N": "NX", "A": "NVFX", "~": "NSX"}
    for line in (data / "cinc2017" / "REFERENCE.csv").read_text().split():
        name, label = line.split(",")
        if splits.has("cinc2017", "train", name) and label in possible:
            found.append(Source(data / "cinc2017" / name, "", possible[label], 1))
    return found


class Network(nn.Module):
    """Gives, for one lead, the log odds of each class and the log of the lead's weight in the vote."""

    def __init__(self, features: int) -> None:
        super().__init__()
        self.waves = nn.Sequential(nn.Linear(WAVE_FEATURES, 64), nn.ReLU(), nn.Linear(64, 32), nn.ReLU())
        self.measures = nn.Sequential(nn.Linear(features - WAVE_FEATURES, 96), nn.ReLU())
        self.head = nn.Sequential(nn.Linear(128, 64), nn.ReLU(), nn.Linear(64, len(CLASSES) + 1))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        waves = self.waves(x[:, :WAVE_FEATURES])
        if self.training:  # often hide the waves, by which patients could be learnt by heart
            waves = waves * (torch.rand(len(x), 1) > 0.5)
        return self.head(torch.cat([waves, self.measures(x[:, WAVE_FEATURES:])], 1))


def vote(model: nn.Module, rows: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
    """Returns the log odds of the leads together, those of each lead, and which leads exist."""
    leads = rows.view(len(rows), 2, -1)
    present = leads[:, :, WAVE_FEATURES] > 0
    absent = torch.tensor([0.0] * len(CLASSES) + [-1e4]).repeat(2 * len(rows), 1)
    where = present.flatten().nonzero()[:, 0]
    out = absent.index_copy(0, where, model(leads.flatten(0, 1).index_select(0, where))).view(len(rows), 2, -1)
    odds = out[:, :, :-1]
    return (odds * out[:, :, -1:].softmax(1)).sum(1), odds, present


def surprise(odds: torch.Tensor, possible: torch.Tensor) -> torch.Tensor:
    """Cross-entropy for a label that may be a set of classes."""
    return odds.logsumexp(-1) - (odds - 1e4 * (1 - possible)).logsumexp(-1)


def row_weights(labels: torch.Tensor) -> torch.Tensor:
    """Undoes part of the thinning of normal beats, and keeps any one patient from ruling a class."""
    bits, record, thinning, _, origin = labels.T
    _, group, count = torch.unique((record * 64 + bits) * 2 + (origin > 0), return_inverse=True, return_counts=True)
    return torch.where(thinning > 1, thinning.sqrt(), (COMMON_ROWS / count[group]).sqrt().clamp(max=1))


def fit(model: nn.Module, inputs: torch.Tensor, labels: torch.Tensor, rows: torch.Tensor, epochs: int = EPOCHS) -> None:
    possible = (labels[:, :1].long() >> torch.arange(len(CLASSES)) & 1).float()
    weights = row_weights(labels)
    steps = len(rows) // BATCH
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=0.1, foreach=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 5e-3, total_steps=epochs * steps, pct_start=0.1)
    model.train()
    for _ in range(epochs):
        for batch in rows[torch.randperm(len(rows))][: steps * BATCH].view(steps, BATCH):
            together, alone, present = vote(model, inputs.index_select(0, batch))
            each = (surprise(alone, possible[batch, None]) * present).sum(1) / present.sum(1)
            optimiser.zero_grad()
            ((surprise(together, possible[batch]) + 0.3 * each) * weights[batch]).mean().backward()
            optimiser.step()
            schedule.step()
    model.eval()


def report(model: nn.Module, inputs: torch.Tensor, labels: torch.Tensor) -> None:
    """Prints Se and +P among the detected beats of held-out records."""
    with torch.no_grad():
        called = torch.cat([vote(model, part)[0].argmax(1) for part in inputs.split(4096)]).numpy()
    truth = np.log2(labels[:, 0].numpy())
    for name, excused in [("V", "FQ"), ("S", "Q")]:
        own = CLASSES.index(name)
        hits = np.sum((truth == own) & (called == own))
        calls = np.sum((called == own) & ~np.isin(truth, [CLASSES.index(c) for c in excused]))
        print(f"{name}: Se {100 * hits / np.sum(truth == own):.1f}, +P {100 * hits / calls:.1f}")


def main() -> None:
    parser = beat_records.parser(__doc__)
    parser.add_argument(
        "--fold", type=int, choices=range(FOLDS), help="hold out a quarter of the records, and score on those"
    )
    args = parser.parse_args()
    common.seed(1)
    scorer = beat_records.MODELS / "qrs.onnx"
    sources = annotated(args.data, args.also)
    held_out = [s._replace(use="scoring") for s in sources if splits.fold(s.path, FOLDS) == args.fold]
    chosen = [s for s in sources + loosely_labelled(args.data) if splits.fold(s.path, FOLDS) != args.fold]
    inputs, labels = map(
        torch.from_numpy, beat_records.prepare("classes", chosen, args.data, args.work / "classes", 1, scorer)
    )
    model = Network(inputs.shape[1] // 2)
    fit(model, inputs, labels, torch.arange(len(inputs)))
    model.head[-1].bias.data[:-1] += LEANING
    common.export(
        model, args.out or beat_records.MODELS / "classes.onnx", {"features": (1, inputs.shape[1] // 2)}, ["votes"]
    )
    if held_out:
        report(
            model,
            *map(
                torch.from_numpy,
                beat_records.prepare("classes", held_out, args.data, args.work / "held_out", 1, scorer),
            ),
        )


if __name__ == "__main__":
    main()
