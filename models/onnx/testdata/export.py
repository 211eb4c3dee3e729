"""Writes the untrained networks in this folder, which show the executor the graphs that PyTorch really exports."""

from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional


class Residual(nn.Module):
    """A strided stem, a dilated residual block with squeeze and excitation, and a second input."""

    def __init__(self) -> None:
        super().__init__()
        self.stem = nn.Sequential(nn.Conv1d(2, 16, 7, 2, 3), nn.BatchNorm1d(16), nn.ReLU(), nn.MaxPool1d(3, 2, 1))
        self.block = nn.Sequential(
            nn.Conv1d(16, 16, 5, padding=4, dilation=2, groups=16), nn.ReLU6(), nn.Conv1d(16, 16, 1), nn.BatchNorm1d(16)
        )
        self.gate = nn.Sequential(nn.AdaptiveAvgPool1d(1), nn.Conv1d(16, 4, 1), nn.SiLU(), nn.Conv1d(4, 16, 1))
        self.head = nn.Sequential(nn.Linear(36, 24), nn.BatchNorm1d(24), nn.LeakyReLU(), nn.Dropout(), nn.Linear(24, 5))

    def forward(self, x: Tensor, intervals: Tensor) -> tuple[Tensor, Tensor]:
        x = self.stem(x)
        x = torch.relu(x + self.block(x))
        x = x * torch.sigmoid(self.gate(x))
        features = torch.cat([x.mean(2), x.amax(2), intervals], 1)
        return self.head(features).softmax(1), features


class UNet(nn.Module):
    """Three ways up, and a label for every sample."""

    def __init__(self) -> None:
        super().__init__()
        self.first = nn.Sequential(nn.Conv1d(1, 8, 9, padding=4, padding_mode="reflect"), nn.GroupNorm(2, 8), nn.ELU())
        self.down = nn.Sequential(nn.AvgPool1d(2), nn.Conv1d(8, 16, 5, padding=2), nn.InstanceNorm1d(16), nn.PReLU(16))
        self.up = nn.ConvTranspose1d(16, 8, 4, 2, 1)
        self.last = nn.Conv1d(48, 4, 3)

    def forward(self, x: Tensor) -> Tensor:
        x = self.first(x)
        low = self.down(x)
        linear = functional.interpolate(low, size=x.shape[2], mode="linear")
        x = torch.cat([x, self.up(low), linear, functional.interpolate(low, scale_factor=2.0)], 1)
        return self.last(functional.pad(x, (2, 0))).log_softmax(1)


class Recurrent(nn.Module):
    """Bidirectional layers, and attention over time."""

    def __init__(self) -> None:
        super().__init__()
        self.lstm = nn.LSTM(3, 16, batch_first=True, bidirectional=True)
        self.gru = nn.GRU(32, 8, batch_first=True, bidirectional=True)
        self.project = nn.Sequential(nn.LayerNorm(16), nn.Linear(16, 24), nn.GELU())

    def forward(self, x: Tensor) -> tuple[Tensor, Tensor]:
        x, (hidden, memory) = self.lstm(x.transpose(1, 2))
        query, key, value = self.project(self.gru(x)[0]).chunk(3, 2)
        attended = (query @ key.transpose(1, 2) / 8**0.5).softmax(2) @ value
        return torch.cat([attended[:, -1], attended.std(1)], 1), (hidden + memory).transpose(0, 1).flatten(1)


class Image(nn.Module):
    """Two-dimensional layers, as for a spectrogram."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.Conv2d(1, 8, 3, padding=1),
            nn.Hardswish(),
            nn.MaxPool2d(2),
            nn.Conv2d(8, 8, (3, 5), (2, 1), 1, groups=2),
            nn.Tanh(),
            nn.AdaptiveAvgPool2d(2),
        )
        self.head = nn.Linear(32, 3)

    def forward(self, x: Tensor) -> Tensor:
        return self.head(self.layers(x).view(x.size(0), -1))


def export(name: str, model: nn.Module, *shapes: tuple[int, ...]) -> None:
    for layer in model.modules():
        if isinstance(layer, nn.BatchNorm1d):
            layer.running_mean = torch.randn(layer.num_features)
            layer.running_var = torch.rand(layer.num_features) + 0.5
    names = [f"x{i}" for i in range(len(shapes))]
    torch.onnx.export(
        model.eval(),
        tuple(torch.randn(1, *shape) for shape in shapes),
        str(Path(__file__).with_name(f"{name}.onnx")),
        opset_version=17,
        input_names=names,
        dynamic_axes={name: {0: "batch"} for name in names},
    )


if __name__ == "__main__":
    torch.manual_seed(0)
    export("residual", Residual(), (2, 256), (4,))
    export("unet", UNet(), (1, 256))
    export("recurrent", Recurrent(), (3, 32))
    export("image", Image(), (1, 16, 44))
