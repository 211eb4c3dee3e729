"""Times onnxruntime on one thread, and prints {file: microseconds of CPU per run} as JSON.

Python is not counted: inputs and outputs are bound beforehand, and the time of a model that only copies one value is
subtracted, which errs in onnxruntime's favour. A dynamic axis is 1.
"""

import argparse
import json
import statistics
import time
from collections.abc import Callable

import numpy as np
import onnxruntime
from onnx import TensorProto, helper

RUNS_PER_ROUND = 200


def empty_model() -> bytes:
    x, y = (helper.make_tensor_value_info(name, TensorProto.FLOAT, [1]) for name in "xy")
    graph = helper.make_graph([helper.make_node("Identity", ["x"], ["y"])], "empty", [x], [y])
    model = helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 17)])
    return bytes(model.SerializeToString())


def timer(model: str | bytes) -> Callable[[], float]:
    """Returns a function that runs the model a few times and gives the microseconds per run."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    session = onnxruntime.InferenceSession(model, options, ["CPUExecutionProvider"])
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

    def one_round() -> float:
        start = time.process_time()
        for _ in range(RUNS_PER_ROUND):
            session.run_with_iobinding(binding)
        return (time.process_time() - start) / RUNS_PER_ROUND * 1e6

    return one_round


def microseconds_per_run(path: str, seconds: float) -> float:
    model, empty = timer(path), timer(empty_model())
    end = time.process_time() + seconds
    rounds = [model() - empty()]
    while time.process_time() < end:
        rounds.append(model() - empty())
    return statistics.median(rounds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", help="ONNX models")
    parser.add_argument("--seconds", type=float, default=0.5, help="CPU time to spend on each")
    arguments = parser.parse_args()
    print(json.dumps({path: round(microseconds_per_run(path, arguments.seconds), 2) for path in arguments.files}))


if __name__ == "__main__":
    main()
