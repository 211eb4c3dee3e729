"""Trains the MLP of Barberis (2023), section 4.3, that tells in which placement a three-lead patch is worn.

No recording of that patch is public. By default, patches are simulated from ludb's limb leads. To train on real ones,
give --recordings a CSV with the header path,placement,person and record each placement both ways up. Every fifth person
is held out and scored; the model from the others is written as placement.onnx.
"""

import csv
from pathlib import Path

import numpy as np
import wfdb
from torch import nn

from training import common, excerpts, splits

SAMPLES = 200
# Leads I, II and III of each placement, with II = I - III.
DEGREES = np.array([[90, 45, 200], [0, 45, 250], [180, 230, 70]])
WEARINGS = 2  # of each placement, each way up
BLOCK = 10


def simulate(data: Path, folder: Path, rng: np.random.Generator) -> list[tuple[Path, int, str]]:
    """Projects each ludb heart's frontal vector on the patch's leads, with the patch turned and its gains uneven."""
    recordings = []
    for person in (data / "ludb" / "RECORDS").read_text().split():
        record = wfdb.rdrecord(str(data / "ludb" / person), channel_names=["i", "ii"])
        one, two = record.p_signal.T
        vector = np.stack([one, (2 * two - one) / np.sqrt(3)], 1)  # lead II lies at 60 degrees
        for wearing in range(2 * WEARINGS * len(DEGREES)):
            placement, upside_down = divmod(wearing // WEARINGS, 2)
            angles = np.radians(DEGREES[placement] + rng.normal(0, 10) + rng.normal(0, 5, 3))
            leads = vector @ np.stack([np.cos(angles), np.sin(angles)]) * rng.uniform(0.7, 1.3, 3)
            leads += rng.normal(0, 0.01, leads.shape)
            worn = -leads[:, [0, 2, 1]] if upside_down else leads
            path = excerpts.write_recording(folder / f"{Path(person).name}_{wearing}", record.fs, list("abc"), worn)
            recordings.append((path, placement + 1, person))
    return recordings


def read_list(path: Path) -> list[tuple[Path, int, str]]:
    """Reads a user's list, whose paths start from its own folder."""
    with path.open(newline="") as file:
        recordings = [(path.parent / row["path"], int(row["placement"]), row["person"]) for row in csv.DictReader(file)]
    if {placement for _, placement, _ in recordings} != {1, 2, 3}:
        raise SystemExit(f"{path} must have recordings of placements 1, 2 and 3, and of no other")
    if len({person for _, _, person in recordings}) < 5:
        raise SystemExit(f"{path} must have at least five people, since every fifth is held out")
    return recordings


def vote(classes: np.ndarray) -> int:
    """Returns the commonest of the winners of each block of beats."""
    winners = [np.bincount(classes[start : start + BLOCK]).argmax() for start in range(0, len(classes), BLOCK)]
    return int(np.bincount(winners).argmax())


def train(inputs: np.ndarray, labels: np.ndarray, rows: np.ndarray, epochs: int, rng: np.random.Generator) -> nn.Module:
    """Returns a network trained on some rows."""
    model = nn.Sequential(nn.Linear(3 * SAMPLES, 10), nn.ReLU(), nn.Linear(10, 3))
    excerpts.fit(model, inputs, labels, excerpts.Schedule(epochs, 27), *excerpts.split(rows, 0.3, rng))
    return model


def main() -> None:
    """Reports the work's protocol and that on unseen people."""
    parser = excerpts.parser(__doc__)
    parser.add_argument("--recordings", type=Path, help="CSV of your own recordings")
    parser.add_argument("--polarity", choices=["I-III", "I+III"], help="what lead II equals in them")
    parser.add_argument("--epochs", type=int, default=70)
    args = parser.parse_args()
    if bool(args.recordings) != bool(args.polarity):
        parser.error("--recordings and --polarity go together")
    rng = common.seed(1)
    recordings = read_list(args.recordings) if args.recordings else simulate(args.data, args.work / "patches", rng)
    paths, placements, people = zip(*recordings, strict=True)
    nodes = excerpts.wiring("patch-placement", "worn_smooth,qrs", "where", "upright", "level", "smooth", "first")
    rows = excerpts.prepare(args.work / "patch", paths, "patch", "-leads=3", *nodes, reuse=False)
    if args.polarity == "I+III":
        rows.inputs[:, 2 * SAMPLES :] *= -1
    labels = np.array(placements)[rows.recordings] - 1

    training, test = excerpts.split(np.arange(len(labels)), 0.1, rng)
    model = train(rows.inputs, labels, training, args.epochs, rng)
    excerpts.report("beats, people shared", labels[test], excerpts.predict(model, rows.inputs[test]))

    everyone = sorted(set(people))
    unseen_people = everyone[4::5] if args.recordings else [p for p in everyone if splits.has("ludb", "test", p)]
    held_out = np.isin(people, unseen_people)[rows.recordings]
    model = train(rows.inputs, labels, np.flatnonzero(~held_out), args.epochs, rng)
    predicted = excerpts.predict(model, rows.inputs)
    excerpts.report("beats, people unseen", labels[held_out], predicted[held_out])
    unseen = np.unique(rows.recordings[held_out])
    votes = np.array([vote(predicted[rows.recordings == number]) for number in unseen])
    excerpts.report("recordings by vote, people unseen", np.array(placements)[unseen] - 1, votes)
    common.export(model, args.out / "placement.onnx", {"beat": (1, 3 * SAMPLES)}, ["scores"])


if __name__ == "__main__":
    main()
