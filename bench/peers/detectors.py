"""Times a peer on the first lead of a WFDB record, and prints the seconds. Imports and reading are not counted."""

import argparse
import time
import warnings
from collections.abc import Callable

import numpy as np
import wfdb


def load_peer(name: str) -> Callable[[np.ndarray, float], object]:
    if name == "sleepecg":
        import sleepecg

        return lambda signal, rate: sleepecg.detect_heartbeats(signal, rate, backend="c")
    import neurokit2

    return lambda signal, rate: neurokit2.ecg_process(signal, sampling_rate=rate)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=["sleepecg", "neurokit2"])
    parser.add_argument("record")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    peer = load_peer(arguments.peer)
    record = wfdb.rdrecord(arguments.record, channels=[0])
    signal = np.ascontiguousarray(record.p_signal[:, 0])
    # A first run pays for lazy imports and, with a day's arrays, for memory that the machine has never touched.
    peer(signal if arguments.peer == "sleepecg" else signal[: int(30 * record.fs)], record.fs)
    began = time.perf_counter()
    peer(signal, record.fs)
    print(time.perf_counter() - began)


if __name__ == "__main__":
    main()
