"""Layers for the published networks.

On a CPU, PyTorch convolves and pools images whose channels lie side by side in memory faster than it does signals.
Leads therefore turns a signal into an image one row high, except while it is exported. The other layers take either.
"""

import torch
from torch import nn


class Leads(nn.Module):
    """Gives rows, which hold their leads one after the other, the axis of channels that a convolution needs."""

    def __init__(self, count: int = 1) -> None:
        """Takes the number of leads in a row."""
        super().__init__()
        self.count = count

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        """Returns x with the new axis."""
        if torch.onnx.is_in_onnx_export():
            return x.reshape(1, self.count, -1)
        return as_image(x.unflatten(1, (self.count, -1)))


def as_image(x: torch.Tensor) -> torch.Tensor:
    """Turns (batch, channel, time) into (batch, channel, 1, time), with the channels last in memory."""
    batch, channels, length = x.shape
    return x.transpose(1, 2).contiguous().view(batch, 1, length, channels).permute(0, 3, 1, 2)


class Convolution(nn.Conv1d):
    """A convolution with the Xavier weights that Keras starts from. `same` pads the input to keep its length."""

    def __init__(self, channels: int, filters: int, width: int, same: bool = False) -> None:
        """Takes the sizes of the input, the output and the kernel."""
        super().__init__(channels, filters, width)
        self.margins = ((width - 1) // 2, width // 2) if same else None
        nn.init.xavier_uniform_(self.weight)
        nn.init.zeros_(self.get_parameter("bias"))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        """Returns the filtered signals."""
        if self.margins:
            x = nn.functional.pad(x, self.margins)
        if x.dim() == 3:
            return super().forward(x)
        return nn.functional.conv2d(x, as_image(self.weight), self.bias)


class Pooling(nn.Module):
    """Keeps the largest of each few samples, and of those left over at the end."""

    def __init__(self, size: int = 2) -> None:
        """Takes how many samples become one."""
        super().__init__()
        self.size = size

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        """Returns the shorter signals."""
        if x.dim() == 3:
            return nn.functional.max_pool1d(x, self.size, ceil_mode=True)
        return nn.functional.max_pool2d(x, (1, self.size), ceil_mode=True)


class Flatten(nn.Module):
    """Flattens by time and then channel, which needs no copy after the layers above."""

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        """Returns one row for each signal."""
        return (x.transpose(1, 2) if x.dim() == 3 else x.permute(0, 2, 3, 1)).flatten(1)


class Dropout(nn.Dropout):
    """Dropout whose rows take their masks from one random sequence, each a step further on.

    Drawing a number for every value of a wide layer would take longer than the rest of the network.
    """

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        """Returns the rows, thinned while training."""
        if not self.training:
            return x
        rows, width = x.shape
        return x * super().forward(torch.ones(rows + width - 1)).unfold(0, width, 1)
