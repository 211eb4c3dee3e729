"""Runs a peer's beat detector on the first lead of the records that docs/accuracy.md compares it on.

It writes a folder for each set, with the peer's beats as NAME.qrs beside the header and the reference. So
`ecgflow eval qrs --folder OUT/SET --beats qrs` scores a peer by the same code as ecgflow itself.
"""

import argparse
import os
import shutil
import subprocess
from pathlib import Path

import sleepecg
import wfdb

from training import splits

SETS = {
    "mitdb": ("mitdb", splits.names("mitdb", "train") + splits.names("mitdb", "test")),
    "mitdb-ds2": ("mitdb", splits.names("mitdb", "test")),
    "nstdb-6db": ("nstdb", ["118e06", "119e06"]),
    "nstdb-0db": ("nstdb", ["118e00", "119e00"]),
}


def run_sleepecg(record: Path, out: Path) -> None:
    samples, fields = wfdb.rdsamp(str(record), channels=[0])
    beats = sleepecg.detect_heartbeats(samples[:, 0].copy(), fields["fs"], backend="c")
    wfdb.wrann(record.name, "qrs", beats, ["N"] * len(beats), write_dir=str(out))


def run_gqrs(record: Path, out: Path) -> None:
    """gqrs finds records through the variable WFDB, and writes to the working directory."""
    subprocess.run(["gqrs", "-r", record.name], cwd=out, env={**os.environ, "WFDB": str(record.parent)}, check=True)


def main() -> None:
    peers = {"sleepecg": run_sleepecg, "gqrs": run_gqrs}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=peers)
    parser.add_argument("--data", type=Path, default=os.environ.get("ECGFLOW_DATA"), help="the folder of databases")
    parser.add_argument("--out", type=Path, required=True)
    arguments = parser.parse_args()
    if arguments.data is None:
        parser.error("give --data or set ECGFLOW_DATA")
    if arguments.peer == "gqrs" and not shutil.which("gqrs"):
        parser.error("gqrs is not on the PATH: it is part of PhysioNet's WFDB Software Package")
    for name, (database, records) in SETS.items():
        out = arguments.out / name
        out.mkdir(parents=True, exist_ok=True)
        for record in (arguments.data.resolve() / database / record for record in records):
            for extension in (".hea", ".atr"):
                shutil.copyfile(record.with_suffix(extension), out / (record.name + extension))
            peers[arguments.peer](record, out)


if __name__ == "__main__":
    main()
