"""Trains the VF network: one model per fold, for scoring, and one on every record, which ships.

    python -m training.vf --data "$ECGFLOW_DATA" --work /tmp/vf

Other WFDB folders can be named with --vf, --ordinary, --ward and --noise.
"""

import argparse
import shutil
from pathlib import Path

import numpy as np
import torch
from torch import nn

from training import common

FOLDS = 5
INPUTS = {"wave": "waves.npy", "periodicity": "periodicities.npy"}
BATCH = 128
LEARNING_RATE = 6e-3
WEIGHT_DECAY = 0.05
# Added to every class of a target, so that a wrong label cannot cost without bound.
LABEL_DOUBT = 0.002
VALIDATION_WINDOWS = 8192


class Convolutions(nn.Module):
    """One-dimensional convolutions, each with batch norm and ReLU, given as (width, kernel, stride)."""

    def __init__(self, channels: int, layers: list[tuple[int, int, int]]) -> None:
        super().__init__()
        self.convolutions, self.norms = nn.ModuleList(), nn.ModuleList()
        for width, kernel, stride in layers:
            self.convolutions.append(nn.Conv1d(channels, width, kernel, stride, kernel // 2, bias=False))
            self.norms.append(nn.BatchNorm2d(width))
            channels = width

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        """PyTorch trains a third faster on images of height 1 with their channels last."""
        x = x[:, :, None].contiguous(memory_format=torch.channels_last)
        for conv, norm in zip(self.convolutions, self.norms, strict=True):
            weight = conv.weight[:, :, None].contiguous(memory_format=torch.channels_last)
            x = norm(nn.functional.conv2d(x, weight, None, (1, *conv.stride), (0, *conv.padding))).relu_()
        return x.squeeze(2)

    def fused(self) -> nn.Module:
        """Returns the same function for export, with the norms folded in."""
        self.eval()
        layers: list[nn.Module] = []
        for conv, norm in zip(self.convolutions, self.norms, strict=True):
            layers += [nn.utils.fusion.fuse_conv_bn_eval(conv, norm), nn.ReLU()]
        return nn.Sequential(*layers)


class Network(nn.Module):
    """Turns one window of one lead into scores for organised rhythm, VF, no readable rhythm and rapid VT."""

    def __init__(self) -> None:
        super().__init__()
        self.shape = Convolutions(1, [(16, 9, 2), (32, 5, 2), (32, 5, 2), (48, 5, 2), (48, 5, 1)])
        self.period = Convolutions(2, [(16, 9, 4)])
        self.rate = nn.Sequential(nn.Flatten(), nn.Linear(16 * 24, 32), nn.BatchNorm1d(32), nn.ReLU())
        self.head = nn.Sequential(nn.Linear(80, 32), nn.ReLU(), nn.Linear(32, 4))

    def forward(self, wave: torch.Tensor, periodicity: torch.Tensor) -> torch.Tensor:
        return self.head(torch.cat([self.shape(wave).mean(2), self.rate(self.period(periodicity))], 1))


def train(work: Path, fold: int | None, steps: int) -> Network:
    """Trains on every prepared window that is not from a record of the fold."""
    rng = common.seed(1 if fold is None else 2 + fold)
    inputs, targets = [common.load(work / file) for file in INPUTS.values()], common.load(work / "targets.npy")
    rows = np.flatnonzero(common.load(work / "folds.npy") != fold)
    held_out = np.flatnonzero(common.load(work / "folds.npy") == fold)[:VALIDATION_WINDOWS]
    order = np.resize(rng.permutation(rows), (steps, BATCH))
    model = Network()
    optimiser = torch.optim.AdamW(model.parameters(), LEARNING_RATE, weight_decay=WEIGHT_DECAY, foreach=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, LEARNING_RATE, total_steps=steps, pct_start=0.15)

    def loss(batch: np.ndarray) -> torch.Tensor:
        scores = model(*(torch.from_numpy(x[batch]) for x in inputs))
        return -(scores.softmax(1) * (torch.from_numpy(targets[batch]) + LABEL_DOUBT)).sum(1).log().mean()

    for step, batch in enumerate(order, 1):
        optimiser.zero_grad(set_to_none=True)
        loss(batch).backward()
        optimiser.step()
        schedule.step()
        if step % (steps // 8 or 1) == 0 and len(held_out):
            model.eval()
            with torch.no_grad():
                print(f"fold {fold}, step {step}: held-out loss {loss(held_out):.4f}", flush=True)
            model.train()
    model.shape, model.period = model.shape.fused(), model.period.fused()  # type: ignore[assignment]
    return model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, required=True, help="folder that holds the databases")
    parser.add_argument("--work", type=Path, required=True, help="folder for prepared windows, reused if present")
    parser.add_argument("--out", type=Path, default=common.REPOSITORY / "models/vf")
    parser.add_argument("--vf", nargs="+", default=["cudb", "vfdb"], help="databases with VF, split into folds")
    parser.add_argument("--ordinary", nargs="*", default=["mitdb", "cinc2017"], help="databases of other rhythms")
    parser.add_argument("--ward", default="challenge-2015", help="database of ICU alarms; empty for none")
    parser.add_argument("--noise", default="nstdb", help="database with the noise records; empty for none")
    parser.add_argument("--windows", type=int, default=1_200_000)
    parser.add_argument("--steps", type=int, default=10_000)
    parser.add_argument("--only", nargs="+", choices=["all", *map(str, range(FOLDS))], help="models to train")
    args = parser.parse_args()

    def folders(names: list[str]) -> str:
        return ",".join(str((args.data / name).resolve()) for name in names if name)

    if not (args.work / "folds.npy").exists():
        args.work.mkdir(parents=True, exist_ok=True)
        sources = ["-vf", folders(args.vf), "-ordinary", folders(args.ordinary), "-noise", folders([args.noise])]
        common.prepare("vf", "-out", args.work, "-windows", args.windows, "-ward", folders([args.ward]), *sources)
    shapes = {name: (1, *common.load(args.work / file).shape[1:]) for name, file in INPUTS.items()}
    for name in args.only or [*map(str, range(FOLDS)), "all"]:
        fold = None if name == "all" else int(name)
        path = args.out / ("vf.onnx" if fold is None else f"folds/{fold}.onnx")
        common.export(train(args.work, fold, args.steps), path, shapes, ["scores"])
        print("wrote", path, flush=True)
    (args.out / "folds").mkdir(exist_ok=True)
    shutil.copy(args.work / "folds.csv", args.out / "folds/folds.csv")


if __name__ == "__main__":
    main()
