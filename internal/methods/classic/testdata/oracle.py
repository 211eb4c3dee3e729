"""Trains classifiers with scikit-learn, and answers with the recipe's files for them and with their predictions."""

import json
import runpy
import sys
from pathlib import Path

import numpy as np
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC


def main() -> None:
    """Answers the question on standard input."""
    describe = runpy.run_path(str(Path(__file__).resolve().parents[4] / "training" / "classic.py"))["describe"]
    question = json.load(sys.stdin)
    training, unseen = (np.array(question[name], np.float32).astype(float) for name in ("training", "unseen"))
    scale = np.linspace(100, 300, training.shape[1])
    answers = {}
    for name, model, classes in (
        ("svm", SVC(C=10, gamma=1e-5), 5),
        ("svm of two classes", SVC(C=10, gamma=1e-5), 2),
        ("1 neighbour", KNeighborsClassifier(1), 5),
        ("6 neighbours", KNeighborsClassifier(6), 5),
    ):
        labels = np.array(question["labels"]) % classes
        model.fit(training * scale, labels)
        file = describe(model, training * scale, labels, "abcde"[:classes], scale)
        answers[name] = {"file": file, "predicted": model.predict(unseen * scale).tolist()}
    json.dump(answers, sys.stdout)


if __name__ == "__main__":
    main()
