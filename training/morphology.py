"""Trains the network that tells waves by their shape alone.

    python -m training.morphology --data "$ECGFLOW_DATA" --work /tmp/morphology

Windows come from training/prepare/morphology, each new, so the loss on held-out people is the only one to watch.
"""

import argparse
import subprocess
import time
from pathlib import Path
from typing import IO

import numpy as np
import torch
from torch import nn

from training import common

CHANNELS, SAMPLES, FRAMES = 4, 384, 96
OUTPUTS = ["qrs", "ventricular", "paced", "spike", "p_wave", "quiet"]
# Few frames are near a beat, so what is said of beats weighs more.
OUTPUT_WEIGHTS = torch.tensor([2.0, 1.2, 1.0, 0.7, 0.3, 0.6]).view(1, -1, 1)
BATCH = 64
LEARNING_RATE = 5e-3
WEIGHT_DECAY = 0.03
VALIDATION_WINDOWS = 8192
REPORT_STEPS = 2000


class Layer(nn.Module):
    """A convolution with batch norm. PyTorch trains it faster on images of height 1 with their channels last."""

    def __init__(self, inputs: int, outputs: int, kernel: int, stride: int = 1, dilation: int = 1) -> None:
        super().__init__()
        padding = dilation * (kernel // 2)
        self.convolution = nn.Conv2d(inputs, outputs, (1, kernel), (1, stride), (0, padding), (1, dilation), bias=False)
        self.norm = nn.BatchNorm2d(outputs, momentum=0.03)
        self.fused: nn.Conv1d | None = None

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.fused(x) if self.fused else self.norm(self.convolution(x))

    def fuse(self) -> None:
        """Makes it the same function of plain rows, with the norm folded in, for export."""
        c = nn.utils.fusion.fuse_conv_bn_eval(self.convolution, self.norm)
        shape = (v[1] for v in (c.kernel_size, c.stride, c.padding, c.dilation))
        self.fused = nn.Conv1d(c.in_channels, c.out_channels, *shape)
        self.fused.weight.data, self.fused.bias.data = c.weight.data[:, :, 0].contiguous(), c.bias.data


class Network(nn.Module):
    """A U-Net with levels at 30, 15 and 7.5 frames a second. The lowest sees the whole window."""

    def __init__(self) -> None:
        super().__init__()
        self.stem, self.to_fine, self.fine = Layer(CHANNELS, 16, 9, 2), Layer(16, 24, 5, 2), Layer(24, 24, 5)
        self.to_middle, self.middle = Layer(24, 32, 5, 2), Layer(32, 32, 5)
        self.to_coarse = Layer(32, 48, 3, 2)
        self.coarse = nn.ModuleList(Layer(48, 48, 3, dilation=d) for d in (1, 2, 4, 3))
        self.whole = Layer(48, 48, 1)
        self.from_coarse, self.middle_out = Layer(48, 32, 1), Layer(32, 32, 3)
        self.from_middle, self.fine_out = Layer(32, 24, 1), Layer(24, 24, 3)
        self.head = Layer(24, len(OUTPUTS), 1)
        self.head.norm.weight.data.fill_(3)
        self.head.norm.bias.data.fill_(-2)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        exporting = self.head.fused is not None
        if not exporting:
            x = x[:, :, None].contiguous(memory_format=torch.channels_last)
        twice = 2.0 if exporting else (1.0, 2.0)
        fine = self.to_fine(self.stem(x).relu_()).relu_()
        fine = (fine + self.fine(fine)).relu_()
        middle = self.to_middle(fine).relu_()
        middle = (middle + self.middle(middle)).relu_()
        coarse = self.to_coarse(middle).relu_()
        for i, layer in enumerate(self.coarse):
            if i == 2:
                coarse = coarse + self.whole(coarse.mean(-1, keepdim=True))
            coarse = (coarse + layer(coarse)).relu_()
        middle = middle + nn.functional.interpolate(self.from_coarse(coarse), scale_factor=twice)
        middle = self.middle_out(middle.relu_()).relu_()
        fine = fine + nn.functional.interpolate(self.from_middle(middle), scale_factor=twice)
        odds = self.head(self.fine_out(fine.relu_()).relu_())
        return odds if exporting else odds.squeeze(2)


def read(stream: IO[bytes], count: int) -> tuple[torch.Tensor, torch.Tensor]:
    """Returns the inputs and targets of the next windows."""
    rows = np.empty((count, CHANNELS * SAMPLES + len(OUTPUTS) * FRAMES), np.float32)
    if stream.readinto(rows.data.cast("B")) != rows.nbytes:  # type: ignore[attr-defined]
        raise EOFError("training/prepare/morphology stopped")
    inputs, targets = torch.from_numpy(rows).split([CHANNELS * SAMPLES, len(OUTPUTS) * FRAMES], 1)
    return inputs.reshape(count, CHANNELS, SAMPLES), targets.reshape(count, len(OUTPUTS), FRAMES)


def losses(odds: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
    """Returns each output's cross-entropy over all frames, where those without a target cost nothing."""
    weights = (targets >= 0) * OUTPUT_WEIGHTS
    each = nn.functional.binary_cross_entropy_with_logits(odds, targets.clamp(min=0), weights, reduction="none")
    return each.mean((0, 2))


def validate(model: Network, inputs: torch.Tensor, targets: torch.Tensor) -> str:
    """Describes the loss on held-out people, and each output's F1 by frame."""
    model.eval()
    with torch.no_grad():
        odds = torch.cat([model(batch) for batch in inputs.split(BATCH)])
    model.train()
    called, true = (odds > 0) & (targets >= 0), targets > 0.5
    f1 = 200 * (called & true).sum((0, 2)) / (called.sum((0, 2)) + true.sum((0, 2)))
    scores = ", ".join(f"{name} {value:.1f}" for name, value in zip(OUTPUTS, f1, strict=True))
    return f"held out {losses(odds, targets).sum():.4f}; F1 {scores}"


def export(model: Network, path: Path) -> None:
    """Writes a copy of the model as ONNX."""
    plain = Network()
    plain.load_state_dict(model.state_dict())
    plain.eval()
    for layer in [m for m in plain.modules() if isinstance(m, Layer)]:
        layer.fuse()
    common.export(plain, path, {"window": (1, CHANNELS, SAMPLES)}, ["odds"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, required=True, help="folder that holds the databases")
    parser.add_argument("--work", type=Path, required=True, help="folder for the checkpoint, from which a run resumes")
    parser.add_argument("--out", type=Path, default=common.REPOSITORY / "models/beat/morphology.onnx")
    parser.add_argument("--steps", type=int, default=70_000)
    args = parser.parse_args()

    common.seed(1)
    model = Network().to(memory_format=torch.channels_last)
    optimiser = torch.optim.AdamW(model.parameters(), LEARNING_RATE, weight_decay=WEIGHT_DECAY, foreach=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, LEARNING_RATE, total_steps=args.steps, pct_start=0.05)
    checkpoint = args.work / "morphology.pt"
    done = common.load_checkpoint(checkpoint, model, optimiser, schedule)
    flags = ["-data", str(args.data.resolve()), "-validation", str(VALIDATION_WINDOWS), "-seed", str(1 + done)]
    command = ["go", "run", "./training/prepare/morphology", *flags]
    with subprocess.Popen(command, cwd=common.REPOSITORY, stdout=subprocess.PIPE) as windows:
        assert windows.stdout
        held_out, recent = read(windows.stdout, VALIDATION_WINDOWS), []
        for step in range(done + 1, args.steps + 1):
            inputs, targets = read(windows.stdout, BATCH)
            loss = losses(model(inputs), targets).sum()
            optimiser.zero_grad(set_to_none=True)
            loss.backward()
            optimiser.step()
            schedule.step()
            recent.append(loss.item())
            if step % REPORT_STEPS == 0 or step == args.steps:
                common.save_checkpoint(checkpoint, step, model, optimiser, schedule)
                export(model, args.work / "morphology.onnx")
                summary = f"training {np.mean(recent):.4f}, {validate(model, *held_out)}"
                print(f"step {step} after {time.process_time():.0f} s: {summary}", flush=True)
                recent = []
    export(model, args.out)


if __name__ == "__main__":
    main()
