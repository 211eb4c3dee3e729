"""Trains the nine-layer beat CNN of Barberis (2023), chapter 3.

"shared" follows the work: all of mitdb's beats are split at random, so the test shares its patients with training.
"unseen" trains on DS1 and the paced records, scores DS2, and writes barberis.onnx.
"""

import numpy as np
import torch
from sklearn.model_selection import StratifiedKFold
from torch import nn

from training import common, excerpts, fitting, layers

CLASSES = {"N": "NLRej", "S": "AaJS", "V": "VE", "F": "F", "Q": "/fQ"}
SAMPLES = 260
GAMMA = 0.5
VALIDATION_SHARE = 0.3


def network() -> nn.Module:
    """Returns three convolutions, each with pooling, and three dense layers."""
    stack: list[nn.Module] = [layers.Leads()]
    for before, filters, width in ((1, 5, 3), (5, 10, 4), (10, 20, 4)):
        stack += [layers.Convolution(before, filters, width), layers.Pooling(), nn.ReLU()]
    dense = [nn.Linear(20 * 30, 30), nn.ReLU(), nn.Linear(30, 20), nn.ReLU(), nn.Linear(20, len(CLASSES))]
    return nn.Sequential(*stack, layers.Flatten(), *dense)


def focal_loss(scores: torch.Tensor, labels: torch.Tensor) -> torch.Tensor:
    """Returns the cross-entropy with easy beats weighted down (Lin et al. 2017)."""
    entropy = nn.functional.cross_entropy(scores, labels, reduction="none")
    doubt = (1 - torch.exp(-entropy)).clamp(min=1e-6)  # the root has no slope at 0
    return (doubt**GAMMA * entropy).mean()


def main() -> None:
    """Trains and scores by one protocol."""
    parser = excerpts.parser(__doc__)
    parser.add_argument("protocol", choices=["shared", "unseen"])
    parser.add_argument("--folds", type=int, default=10, help="how many of the work's ten folds to run")
    parser.add_argument("--epochs", type=int, default=20)
    args = parser.parse_args()
    rng = common.seed(1)
    rows = excerpts.mitdb(args, "stretched", excerpts.wiring("barberis", "clean,qrs", "beats"))
    labels = excerpts.classes(excerpts.symbols(args.data, rows), list(CLASSES.values()))
    known = np.flatnonzero(labels >= 0)

    if args.protocol == "shared":
        folds = list(StratifiedKFold(10, shuffle=True, random_state=1).split(known, labels[known]))[: args.folds]
    else:
        unseen = rows.among(excerpts.DS2)[known]
        folds = [(~unseen, unseen)]
    schedule = fitting.Decay(args.epochs, batch=32, patience=5)
    truth, predicted = [], []
    for fold, (training, test) in enumerate(folds, 1):
        model = network()
        parts = excerpts.split(known[training], VALIDATION_SHARE, rng)
        name = args.work / "runs" / f"barberis_{args.protocol}_{fold}"
        fitting.fit(name, model, rows.inputs, labels, parts, schedule, focal_loss)
        truth.append(labels[known[test]])
        predicted.append(fitting.predict(model, rows.inputs[known[test]]))
    excerpts.report(f"CNN, patients {args.protocol}", np.concatenate(truth), np.concatenate(predicted), list(CLASSES))
    if args.protocol == "unseen":
        common.export(model, args.out / "barberis.onnx", {"beat": (1, SAMPLES)}, ["scores"])


if __name__ == "__main__":
    main()
