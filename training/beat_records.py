"""The records that the QRS scorer and the beat classifier learn from, and the call that prepares them."""

import argparse
import csv
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from training import common, splits

DS1 = splits.names("mitdb", "train")
PACED = splits.names("mitdb", "paced")
MODELS = common.REPOSITORY / "models" / "beat"


class Source(NamedTuple):
    """A record, the extension of its annotations, how its labels are read, and the seconds to make of it."""

    path: Path
    extension: str
    use: str
    seconds: float


def records(folder: Path) -> list[Path]:
    listing = folder / "RECORDS"
    names = listing.read_text().split() if listing.exists() else sorted(p.stem for p in folder.glob("*.hea"))
    return [folder / name for name in names]


def parser(description: str | None) -> argparse.ArgumentParser:
    p = argparse.ArgumentParser(description=description)
    p.add_argument("--data", type=Path, default=os.environ.get("ECGFLOW_DATA"), help="folder of the databases")
    p.add_argument("--also", type=Path, action="append", default=[], help="a further WFDB folder with .atr labels")
    p.add_argument("--work", type=Path, required=True, help="folder for prepared inputs")
    p.add_argument("--out", type=Path, help="where to write the model, if not to models/beat")
    return p


def prepare(
    task: str, sources: list[Source], data: Path, prefix: Path, seed: int, scorer: Path | None
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the inputs and the labels that the Go code makes of the sources."""
    prefix.parent.mkdir(parents=True, exist_ok=True)
    listing = prefix.with_suffix(".csv")
    with listing.open("w", newline="") as file:
        csv.writer(file).writerows(s._replace(path=s.path.resolve()) for s in sources)
    options = ["-scorer", scorer] if scorer else []
    common.prepare("beat", "-task", task, "-data", data, "-records", listing, "-out", prefix, "-seed", seed, *options)
    return common.load(Path(f"{prefix}_inputs.npy")), common.load(Path(f"{prefix}_labels.npy"))
