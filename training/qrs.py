"""Trains the network that tells beats from other peaks: python -m training.qrs --work DIR

Its inputs depend on the detector's earlier decisions. So the first round follows the annotations, and each later
round adds the peaks met while running the network so far (Ross, Gordon and Bagnell, AISTATS 2011).
"""

from pathlib import Path

import numpy as np
import torch
from torch import nn

from training import beat_records, common, splits
from training.beat_records import Source

NOISE_STRESS = {"118", "119"}  # nstdb is made of these two
ROUNDS = [(0.15, 3), (0.5, 5), (1.0, 6), (1.5, 14), (0.3, 7)]  # share of each source's seconds, and epochs
SIMULATED_PATIENTS = 300
BATCH = 1024


def sources(data: Path, also: list[Path]) -> list[Source]:
    mitdb = [name for name in beat_records.DS1 + beat_records.PACED if name not in NOISE_STRESS]
    found = [Source(data / "mitdb" / name, "atr", "beats", 9000) for name in mitdb]
    svdb = [path for path in beat_records.records(data / "svdb") if not splits.has("svdb", "qrs-validation", path)]
    more = [path for folder in also for path in beat_records.records(folder)]
    found += [Source(path, "atr", "beats", 4000) for path in svdb + more]
    found += [Source(path, "atr", "beats", 800) for path in beat_records.records(data / "cudb")]
    ludb = [path for path in beat_records.records(data / "ludb") if not splits.has("ludb", "test", path)]
    return found + [Source(path, "ii", "beats", 200) for path in ludb]


def fit(model: nn.Module, inputs: torch.Tensor, labels: torch.Tensor, epochs: int) -> None:
    steps = len(inputs) // BATCH
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=0.03)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 6e-3, total_steps=epochs * steps, pct_start=0.1)
    for _ in range(epochs):
        for rows in torch.randperm(len(inputs))[: steps * BATCH].view(steps, BATCH):
            truth, _, weight = labels[rows].T
            odds = model(inputs.index_select(0, rows))[:, 0]
            optimiser.zero_grad()
            nn.functional.binary_cross_entropy_with_logits(odds, truth, weight).backward()
            optimiser.step()
            schedule.step()


def main() -> None:
    args = beat_records.parser(__doc__).parse_args()
    common.seed(1)
    chosen = sources(args.data, args.also)
    out = args.out or beat_records.MODELS / "qrs.onnx"
    model = nn.Sequential()
    rounds: list[tuple[np.ndarray, np.ndarray]] = []
    for number, (share, epochs) in enumerate(ROUNDS):
        scaled = [s._replace(seconds=s.seconds * share) for s in chosen]
        if number == len(ROUNDS) - 1:
            scaled += [Source(Path(), "", "simulated", 400)] * SIMULATED_PATIENTS
        rounds.append(
            beat_records.prepare("qrs", scaled, args.data, args.work / f"qrs{number}", number, out if number else None)
        )
        inputs, labels = (torch.from_numpy(np.concatenate(part)) for part in zip(*rounds, strict=True))
        if number == 0:
            model.extend([nn.Linear(inputs.shape[1], 64), nn.ReLU(), nn.Linear(64, 32), nn.ReLU(), nn.Linear(32, 1)])
            rounds.clear()  # decisions that follow the annotations would leak them
        fit(model, inputs, labels, epochs)
        common.export(model, out, {"features": (1, inputs.shape[1])}, ["odds"])
        print(f"round {number}: {len(inputs)} peaks", flush=True)


if __name__ == "__main__":
    main()
