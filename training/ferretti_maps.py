"""Correlates the 15 statistics with the feature maps of Net 5, after Ferretti (2022), section 3.4.1.

It reads the network that `ferretti net5 unseen` left in the work folder, and uses segments of DS2. Departures: the work
examines a deeper network, and does not say how a statistic becomes a course in time. Here it is taken over the 47 ms
around the middle of what each value of a map sees.
"""

import numpy as np
import torch
from torch import nn

from training import common, excerpts, ferretti, layers


def standardised(x: np.ndarray) -> np.ndarray:
    """Gives the last axis a mean of 0 and a length of 1, or leaves it 0 if it is constant."""
    centred = x - x.mean(-1, keepdims=True)
    return centred / np.maximum(np.linalg.norm(centred, axis=-1, keepdims=True), 1e-9)


def correlations(model: nn.Sequential, segments: np.ndarray, tracks: np.ndarray) -> dict[tuple[int, int], np.ndarray]:
    """Returns each statistic's mean correlation with each map (equation 3.5), by layer and filter counted from 1."""
    found: dict[tuple[int, int], np.ndarray] = {}
    x, depth, first, stride = torch.from_numpy(segments), 0, 0.0, 1
    for layer in model.eval():
        x = layer(x).detach()
        if isinstance(layer, nn.Conv1d):
            depth, first = depth + 1, first + stride * (layer.kernel_size[0] - 1) / 2
        elif isinstance(layer, layers.Pooling):
            first, stride = first + stride / 2, stride * 2
        elif isinstance(layer, nn.ReLU):
            middles = np.minimum(first + stride * np.arange(x.shape[-1]), ferretti.SAMPLES - 1).astype(int)
            sums = np.einsum("sft,skt->fk", standardised(x.flatten(2).numpy()), standardised(tracks[:, :, middles]))
            found |= {(depth, number + 1): row / len(segments) for number, row in enumerate(sums)}
    return found


def main() -> None:
    """Prints the map that each statistic agrees with most, and the one that it opposes most."""
    args = excerpts.parser(__doc__).parse_args()
    common.seed(1)
    rows = excerpts.mitdb(args, "tracks", excerpts.wiring("ferretti", "even", "beats", "qrs"))
    segments, tracks = np.hsplit(rows.inputs[rows.among(excerpts.DS2)], [ferretti.SAMPLES])
    model = ferretti.network("net5")
    model.load_state_dict(torch.load(args.work / "net5_unseen.pt"))
    found = correlations(model, segments, tracks.reshape(len(segments), ferretti.SAMPLES, -1).transpose(0, 2, 1))
    maps = list(found)
    print(f"{len(segments)} segments; maps are (layer, filter)")
    for number, values in enumerate(np.array(list(found.values())).T, 1):
        most, least = values.argmax(), values.argmin()
        print(f"F{number:<2} {values[most]:+.3f} at {maps[most]}, {values[least]:+.3f} at {maps[least]}")


if __name__ == "__main__":
    main()
