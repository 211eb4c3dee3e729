"""Trains the MLP of Barberis (2023), section 4.3, that tells in which placement a three-lead patch is worn.

No recording of that patch is public. By default, patches are simulated from the limb leads of ludb, chapman and ptbxl.
To train on real ones, give --recordings a CSV with the header path,placement,person and record each placement both ways
up. The databases' test records, or every fifth of your people, are held out and scored. The model from the others is
written as placement.onnx.

--people 10 follows the work instead: ten-fold cross-validation over the beats of ten people. It writes no model.
"""

import csv
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import wfdb
from sklearn.model_selection import StratifiedKFold
from torch import nn

from training import common, excerpts, fitting, splits

SAMPLES = 200
# Leads I, II and III of each placement, with II = I - III.
DEGREES = np.array([[90, 45, 200], [0, 45, 250], [180, 230, 70]])
WEARINGS = 2  # of each placement, each way up
BLOCK = 10
GROUPS = 3  # of --people each, since the figure depends on who is drawn


class Recording(NamedTuple):
    """One wearing of the patch. For a simulated one, the path is that of the record whose heart it shows."""

    path: Path
    placement: int
    person: str
    held_out: bool


def hearts(data: Path) -> list[tuple[Path, bool]]:
    """Lists the records to simulate from, and whether each is held out."""
    names = (data / "ludb" / "RECORDS").read_text().split()
    found = [(data / "ludb" / name, splits.has("ludb", "test", name)) for name in names]
    for folder in (data / "chapman", data / "ptbxl"):
        if not folder.exists():
            print(f"{folder} is missing, so there are fewer hearts than the shipped model had", file=sys.stderr)
            continue
        with (folder / "LABELS.csv").open(newline="") as file:
            found += [(folder / row["record"], row["split"] != "train") for row in csv.DictReader(file)]
    return found


def frontal_vector(path: Path) -> tuple[np.ndarray, float]:
    """Returns a record's heart vector, with columns along 0 and 90 degrees, and its rate."""
    record = wfdb.rdrecord(str(path), channels=[0, 1])
    if [name.lower() for name in record.sig_name] != ["i", "ii"]:
        raise SystemExit(f"{path} must begin with leads I and II, but has {record.sig_name}")
    one, two = record.p_signal.T
    return np.stack([one, (2 * two - one) / np.sqrt(3)], 1), record.fs  # lead II lies at 60 degrees


def simulate(records: list[Path], folder: Path) -> list[Path]:
    """Projects each heart's frontal vector on the patch's leads, with the patch turned and its gains uneven."""
    rng = np.random.default_rng(0)
    headers = []
    for number, record in enumerate(records):
        vector, rate = frontal_vector(record)
        for wearing in range(2 * WEARINGS * len(DEGREES)):
            placement, upside_down = divmod(wearing // WEARINGS, 2)
            angles = np.radians(DEGREES[placement] + rng.normal(0, 10) + rng.normal(0, 5, 3))
            leads = vector @ np.stack([np.cos(angles), np.sin(angles)]) * rng.uniform(0.7, 1.3, 3)
            leads += rng.normal(0, 0.01, leads.shape)
            worn = -leads[:, [0, 2, 1]] if upside_down else leads
            headers.append(excerpts.write_recording(folder / f"{number}_{wearing}", rate, list("abc"), worn))
    return headers


def beats(prefix: Path, paths: list[Path], reuse: bool) -> excerpts.Rows:
    """Returns what patch_placement would be given."""
    nodes = excerpts.wiring("patch-placement", "worn_smooth,qrs", "where", "upright", "level", "smooth", "first")
    return excerpts.prepare(prefix, paths, "patch", "-leads=3", *nodes, reuse=reuse)


def simulated(data: Path, work: Path) -> tuple[list[Recording], excerpts.Rows]:
    """Returns the simulated wearings and their beats, which are kept in the work folder."""
    listed = hearts(data)
    placements = np.repeat([1, 2, 3], 2 * WEARINGS)
    recordings = [Recording(path, int(n), str(path), held_out) for path, held_out in listed for n in placements]
    prefix, folder = work / f"patch_{len(listed)}_hearts", work / "patches"
    if Path(f"{prefix}.done").exists():
        return recordings, beats(prefix, [], reuse=True)
    rows = beats(prefix, simulate([path for path, _ in listed], folder), reuse=False)
    shutil.rmtree(folder)
    return recordings, rows


def read_list(path: Path) -> list[Recording]:
    """Reads a user's list, whose paths start from its own folder."""
    with path.open(newline="") as file:
        rows = [(path.parent / row["path"], int(row["placement"]), row["person"]) for row in csv.DictReader(file)]
    if {placement for _, placement, _ in rows} != {1, 2, 3}:
        raise SystemExit(f"{path} must have recordings of placements 1, 2 and 3, and of no other")
    people = list(dict.fromkeys(person for _, _, person in rows))
    if len(people) < 5:
        raise SystemExit(f"{path} must have at least five people, since every fifth is held out")
    return [Recording(*row, held_out=row[2] in people[4::5]) for row in rows]


def vote(classes: np.ndarray) -> int:
    """Returns the commonest of the winners of each block of beats."""
    winners = [np.bincount(classes[start : start + BLOCK]).argmax() for start in range(0, len(classes), BLOCK)]
    return int(np.bincount(winners).argmax())


@dataclass
class Trainer:
    """Trains the work's network on some of the same beats."""

    inputs: np.ndarray
    labels: np.ndarray
    epochs: int
    folder: Path
    rng: np.random.Generator

    def train(self, name: str, rows: np.ndarray) -> nn.Module:
        """Returns a network trained on 70 % of the rows, at its best epoch on the rest."""
        model = nn.Sequential(nn.Linear(3 * SAMPLES, 10), nn.ReLU(), nn.Linear(10, 3))
        parts = excerpts.split(np.arange(len(rows)), 0.3, self.rng)
        schedule = fitting.Decay(self.epochs, batch=27)
        fitting.fit(self.folder / f"placement_{name}", model, self.inputs[rows], self.labels[rows], parts, schedule)
        return model

    def cross_validate(self, name: str, rows: np.ndarray, folds: int) -> tuple[np.ndarray, np.ndarray]:
        """Returns the true and predicted classes in the first few of ten folds, which share their people."""
        truth, predicted = [], []
        parts = list(StratifiedKFold(10, shuffle=True, random_state=1).split(rows, self.labels[rows]))
        for fold, (training, test) in enumerate(parts[:folds], 1):
            truth.append(self.labels[rows[test]])
            predicted.append(fitting.predict(self.train(f"{name}_{fold}", rows[training]), self.inputs[rows[test]]))
        return np.concatenate(truth), np.concatenate(predicted)


def score_groups(trainer: Trainer, people: np.ndarray, held_out: np.ndarray, size: int) -> None:
    """Reports the work's protocol for some groups drawn at random, given each beat's person."""
    drawn = trainer.rng.permutation(list(dict.fromkeys(people[~held_out])))
    if not 0 < size <= len(drawn):
        raise SystemExit(f"--people must be from 1 to {len(drawn)}")
    results = []
    for group in range(min(GROUPS, len(drawn) // size)):
        rows = np.flatnonzero(np.isin(people, drawn[group * size :][:size]))
        results.append(trainer.cross_validate(f"group_{group + 1}", rows, folds=10))
        excerpts.report(f"beats of group {group + 1}, people shared", *results[-1])
    truth, predicted = np.concatenate(results, axis=1)
    excerpts.report(f"beats of all groups of {size}, people shared", truth, predicted)


def main() -> None:
    """Reports the work's protocol and that on unseen people."""
    parser = excerpts.parser(__doc__)
    parser.add_argument("--recordings", type=Path, help="CSV of your own recordings")
    parser.add_argument("--polarity", choices=["I-III", "I+III"], help="what lead II equals in them")
    parser.add_argument("--epochs", type=int, default=70)
    parser.add_argument("--people", type=int, help="only cross-validate, within groups of this many")
    parser.add_argument("--folds", type=int, default=1, choices=range(1, 11), help="of the ten, over all people")
    args = parser.parse_args()
    if bool(args.recordings) != bool(args.polarity):
        parser.error("--recordings and --polarity go together")
    rng = common.seed(1)
    if args.recordings:
        recordings = read_list(args.recordings)
        rows = beats(args.work / "patch", [recording.path for recording in recordings], reuse=False)
    else:
        recordings, rows = simulated(args.data, args.work)
    if args.polarity == "I+III":
        rows.inputs[:, 2 * SAMPLES :] *= -1
    placements = np.array([recording.placement - 1 for recording in recordings])
    held_out = np.array([recording.held_out for recording in recordings])[rows.recordings]
    trainer = Trainer(rows.inputs, placements[rows.recordings], args.epochs, args.work / "runs", rng)
    if args.people is not None:
        people = np.array([recording.person for recording in recordings])[rows.recordings]
        score_groups(trainer, people, held_out, args.people)
        return

    model = trainer.train("unseen", np.flatnonzero(~held_out))
    predicted = fitting.predict(model, rows.inputs)
    excerpts.report("beats, people unseen", trainer.labels[held_out], predicted[held_out])
    unseen = np.unique(rows.recordings[held_out])
    votes = np.array([vote(predicted[rows.recordings == number]) for number in unseen])
    excerpts.report("recordings by vote, people unseen", placements[unseen], votes)
    common.export(model, args.out / "placement.onnx", {"beat": (1, 3 * SAMPLES)}, ["scores"])
    excerpts.report("beats, people shared", *trainer.cross_validate("shared", np.flatnonzero(~held_out), args.folds))


if __name__ == "__main__":
    main()
