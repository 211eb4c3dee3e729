"""What the recipes of the published classifiers share: their inputs, mitdb's labels and a report."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb

from training import common, splits
from training.beat_records import DS1, PACED

MODELS = common.REPOSITORY / "models" / "published"
DS2 = splits.names("mitdb", "test")
MITDB = DS1 + DS2 + PACED
SYMBOLS = "NLRejAaJSVEF/fQ!"
MATCH_SECONDS = 0.15


@dataclass
class Rows:
    """A classifier's inputs, each with the number of its recording and its time in seconds."""

    inputs: np.ndarray
    recordings: np.ndarray
    times: np.ndarray

    def among(self, records: Sequence[str]) -> np.ndarray:
        """Marks the rows of some mitdb records."""
        return np.isin(np.array(MITDB)[self.recordings], records)


def parser(description: str | None) -> argparse.ArgumentParser:
    """Returns the arguments that all these recipes take."""
    arguments = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    arguments.add_argument("--data", type=Path, default=Path("data"), help="folder of the databases")
    arguments.add_argument("--work", type=Path, required=True, help="folder that keeps inputs, checkpoints and curves")
    arguments.add_argument("--out", type=Path, default=MODELS, help="folder for the models")
    return arguments


def prepare(prefix: Path, recordings: Sequence[Path], view: str, *wiring: str, reuse: bool = True) -> Rows:
    """Plays the recordings through the product's code, unless that has been done."""
    done = Path(f"{prefix}.done")
    if not (reuse and done.exists()):
        prefix.parent.mkdir(parents=True, exist_ok=True)
        done.unlink(missing_ok=True)
        listed = Path(f"{prefix}_recordings.txt")  # thousands of paths do not fit on a command line
        listed.write_text("".join(f"{path.resolve()}\n" for path in recordings), encoding="utf-8")
        common.prepare("excerpts", "-view", view, "-out", prefix, "-list", listed, *wiring)
        done.touch()
    places = np.load(f"{prefix}_places.npy")
    return Rows(common.load(Path(f"{prefix}_inputs.npy")), places[:, 0].astype(int), places[:, 1])


def write_recording(record: Path, rate: float, leads: Sequence[str], millivolts: np.ndarray) -> Path:
    """Writes a WFDB record with a column for each lead, and returns its header."""
    record.parent.mkdir(parents=True, exist_ok=True)
    counts = np.round(1000 * millivolts).astype("<i2")
    counts.tofile(record.with_suffix(".dat"))
    lines = [f"{record.name} {len(leads)} {rate:g} {len(millivolts)}"]
    for lead, first, checksum in zip(leads, counts[0], counts.sum(0, dtype=np.int16), strict=True):
        lines.append(f"{record.name}.dat 16 1000/mV 16 0 {first} {checksum} 0 {lead}")
    header = record.with_suffix(".hea")
    header.write_text("\n".join(lines) + "\n")
    return header


def wiring(config: str, inputs: str, *dropped: str) -> list[str]:
    """Names a config, the nodes that feed its classifier, and the operators to leave out."""
    return ["-config", config, "-inputs", inputs, *(f"-set=operators.{name}=null" for name in dropped)]


def mitdb(args: argparse.Namespace, view: str, nodes: Sequence[str], leads: int = 1) -> Rows:
    """Returns a view of all 48 records, with the leads one after the other in each row."""
    headers = [args.data / "mitdb" / f"{name}.hea" for name in MITDB]
    return prepare(args.work / (view if leads == 1 else f"{view}_{leads}"), headers, view, f"-leads={leads}", *nodes)


def annotations(data: Path, recording: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns the times and symbols of the beats that mitdb's cardiologists labelled."""
    read = wfdb.rdann(str(data / "mitdb" / MITDB[recording]), "atr")
    beats = np.isin(read.symbol, list(SYMBOLS))
    return read.sample[beats] / 360, np.array(read.symbol)[beats]


def symbols(data: Path, rows: Rows) -> np.ndarray:
    """Returns the annotation of each detected beat, which is empty for a false one."""
    found = np.full(len(rows.times), "")
    for recording in np.unique(rows.recordings):
        times, labels = annotations(data, recording)
        own = rows.recordings == recording
        nearest = np.searchsorted((times[1:] + times[:-1]) / 2, rows.times[own])
        found[own] = np.where(np.abs(times[nearest] - rows.times[own]) <= MATCH_SECONDS, labels[nearest], "")
    return found


def classes(found: np.ndarray, groups: Sequence[str]) -> np.ndarray:
    """Returns the number of the group that holds each symbol, or -1."""
    numbers = np.full(len(found), -1)
    for number, group in enumerate(groups):
        numbers[np.isin(found, list(group))] = number
    return numbers


def split(chosen: np.ndarray, share: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Divides row numbers at random. The second part has the given share."""
    shuffled = rng.permutation(chosen)
    return shuffled[round(share * len(chosen)) :], shuffled[: round(share * len(chosen))]


def report(title: str, truth: np.ndarray, predicted: np.ndarray, names: Sequence[str] = ()) -> None:
    """Prints the accuracy, beside that of always naming the commonest class, and Se / +P of the named classes."""
    line = f"{title}: {100 * np.mean(truth == predicted):.2f} % of {len(truth)}"
    line += f" (commonest class {100 * np.bincount(truth).max() / len(truth):.1f} %)"
    for number, name in enumerate(names):
        hits = 100 * np.sum((truth == number) & (predicted == number))
        line += f"; {name} {hits / max(1, np.sum(truth == number)):.1f}"
        line += f" / {hits / max(1, np.sum(predicted == number)):.1f}"
    print(line, flush=True)
