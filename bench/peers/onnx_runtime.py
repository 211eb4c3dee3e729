"""Times onnxruntime on one thread, and prints {file: microseconds of CPU per run} as JSON.

Inputs and outputs are bound beforehand, so that as little of Python as possible is counted. A dynamic axis is 1.
"""

import argparse
import json
import statistics
import time

import numpy as np
import onnxruntime

ROUNDS = 7
RUNS_BETWEEN_CLOCK_READS = 50


def microseconds_per_run(path: str, seconds: float) -> float:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    session = onnxruntime.InferenceSession(path, options, ["CPUExecutionProvider"])
    rng = np.random.default_rng(0)
    inputs = {
        port.name: rng.standard_normal([n if isinstance(n, int) else 1 for n in port.shape], np.float32)
        for port in session.get_inputs()
    }
    outputs = [onnxruntime.OrtValue.ortvalue_from_numpy(y) for y in session.run(None, inputs)]
    binding = session.io_binding()
    for name, x in inputs.items():
        binding.bind_cpu_input(name, x)
    for port, y in zip(session.get_outputs(), outputs, strict=True):
        binding.bind_ortvalue_output(port.name, y)

    rounds = []
    for _ in range(ROUNDS):
        start, runs = time.process_time(), 0
        while (elapsed := time.process_time() - start) < seconds / ROUNDS or not runs:
            for _ in range(RUNS_BETWEEN_CLOCK_READS):
                session.run_with_iobinding(binding)
            runs += RUNS_BETWEEN_CLOCK_READS
        rounds.append(elapsed / runs * 1e6)
    return statistics.median(rounds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", help="ONNX models")
    parser.add_argument("--seconds", type=float, default=0.5, help="CPU time to spend on each")
    arguments = parser.parse_args()
    print(json.dumps({path: round(microseconds_per_run(path, arguments.seconds), 2) for path in arguments.files}))


if __name__ == "__main__":
    main()
