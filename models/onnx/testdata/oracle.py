"""Runs models in onnxruntime. Reads [{File, Inputs: [{Shape, Values}]}] as JSON, and prints each model's outputs."""

import base64
import json
import sys
from typing import Any

import numpy as np
import onnxruntime


def run(case: dict[str, Any]) -> list[dict[str, Any]]:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    session = onnxruntime.InferenceSession(base64.b64decode(case["File"]), options, ["CPUExecutionProvider"])
    inputs = {
        declared.name: np.array(given["Values"], np.float32).reshape(given["Shape"])
        for declared, given in zip(session.get_inputs(), case["Inputs"], strict=True)
    }
    return [{"Shape": y.shape, "Values": y.astype(float).ravel().tolist()} for y in session.run(None, inputs)]


if __name__ == "__main__":
    json.dump([run(case) for case in json.load(sys.stdin)], sys.stdout)
