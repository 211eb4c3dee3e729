"""Reads and writes recordings with wfdb, pyedflib and pyarrow, for oracle_test.go."""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.feather
import pyarrow.parquet
import pyedflib

Signal = tuple[str, str, float, Any]  # name, unit, rate, values


def read_signals(path: Path) -> list[Signal]:
    if path.suffix == ".hea":
        import wfdb  # slow to import, and not always needed

        r = wfdb.rdrecord(str(path.with_suffix("")), smooth_frames=False)
        return list(zip(r.sig_name, r.units, [r.fs * n for n in r.samps_per_frame], r.e_p_signal, strict=True))
    if path.suffix in (".edf", ".bdf"):
        with pyedflib.EdfReader(str(path)) as f:
            return [
                (f.getLabel(i), f.getPhysicalDimension(i), f.getSampleFrequency(i), f.readSignal(i))
                for i in range(f.signals_in_file)
            ]
    if path.suffix == ".csv":
        table = pyarrow.csv.read_csv(path)
        rate = round((len(table) - 1) / table[0][-1].as_py(), 3)
        headings = [name.removesuffix(")").split(" (") for name in table.column_names[1:]]
        return [(h[0], h[1], rate, c.to_numpy()) for h, c in zip(headings, table.columns[1:], strict=True)]
    readers = {
        ".parquet": pyarrow.parquet.read_table,
        ".arrow": pyarrow.feather.read_table,
        ".arrows": lambda p: pa.ipc.open_stream(p).read_all(),
    }
    table = readers[path.suffix](path)
    rate = float(table.schema.metadata[b"rate"])
    return [(f.name, f.metadata[b"unit"].decode(), rate, table[f.name].to_numpy()) for f in table.schema]


def read(folder: Path, paths: list[str]) -> None:
    """Prints each file's signals as JSON, and leaves their values in the folder as float32."""
    described = []
    for n, path in enumerate(paths):
        signals = read_signals(Path(path))
        described.append([{"Name": name or "", "Unit": unit, "Rate": rate} for name, unit, rate, _ in signals])
        for i, signal in enumerate(signals):
            np.asarray(signal[3], dtype="<f4").tofile(folder / f"{n}.{i}")
    print(json.dumps(described))


def write_tables(folder: Path) -> None:
    """Writes one table in many ways: at 250 Hz, ECG counts up to 99 over and over, and is null in row 7."""
    rows = np.arange(3000)
    ecg = pa.array(rows % 100, mask=rows == 7)
    start = np.datetime64("2024-03-04T10:00:00", "us")
    table = pa.table(
        {
            "note": pa.array(["ok"] * len(rows)),
            "kind": pa.array(["a"] * len(rows)).dictionary_encode(),
            "tags": pa.array([[1, 2]] * len(rows)),
            "when": pa.array(start + rows * np.timedelta64(4, "ms")),
            "ECG": ecg.cast(pa.float64()),
        }
    )
    for codec in ("none", "snappy", "gzip", "zstd", "brotli"):
        pyarrow.parquet.write_table(table, folder / f"{codec}.parquet", compression=codec, row_group_size=1100)
    pyarrow.parquet.write_table(table, folder / "v2.parquet", data_page_version="2.0", data_page_size=500)
    pyarrow.parquet.write_table(table, folder / "int96.parquet", use_deprecated_int96_timestamps=True)
    for codec in ("uncompressed", "lz4", "zstd"):
        pyarrow.feather.write_feather(table, folder / f"{codec}.feather", compression=codec, chunksize=1100)
    views = table.add_column(0, "view", pa.array(["a string that is stored apart"] * len(rows), pa.string_view()))
    with pa.ipc.new_stream(folder / "views.arrows", views.schema) as stream:
        stream.write_table(views)
    for kind in (pa.uint8(), pa.int16(), pa.uint32(), pa.int64(), pa.float32()):
        timed = pa.table({"time_ms": rows * 4, "ECG": ecg.cast(kind)})
        pyarrow.parquet.write_table(timed, folder / f"{kind}.parquet")
        pyarrow.feather.write_feather(timed, folder / f"{kind}.feather")
    elapsed = pa.table({"d": pa.array(rows * 4, pa.duration("ms")), "ECG": ecg})
    pyarrow.parquet.write_table(elapsed, folder / "duration.parquet")
    pyarrow.feather.write_feather(elapsed, folder / "duration.feather")
    pyarrow.parquet.write_table(pa.table({"ECG": ecg}, metadata={"fs": "250"}), folder / "rate.parquet")


def read_annotations(path: Path) -> None:
    import wfdb

    a = wfdb.rdann(str(path.with_suffix("")), path.suffix[1:])
    print(a.fs, *zip(a.sample.tolist(), a.symbol, a.subtype.tolist(), a.chan.tolist(), a.aux_note, strict=True))


if __name__ == "__main__":
    command, target = sys.argv[1], Path(sys.argv[2])
    if command == "read":
        read(target, sys.argv[3:])
    elif command == "write_tables":
        write_tables(target)
    else:
        read_annotations(target)
