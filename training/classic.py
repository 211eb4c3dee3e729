"""Writes scikit-learn's classifiers in the form that internal/methods/classic reads."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC


def describe(
    model: SVC | KNeighborsClassifier, points: np.ndarray, classes: np.ndarray, labels: Sequence[str], scale: np.ndarray
) -> str:
    """Returns the file of a model that was fitted on points, which are features times scale, and classes from 0 up."""
    head: dict[str, Any] = {"labels": list(labels), "scale": scale.tolist()}
    rows = [{"class": int(number), "at": at.tolist()} for number, at in zip(classes, points, strict=True)]
    if isinstance(model, KNeighborsClassifier):
        return as_json(head | {"neighbours": model.n_neighbors}, rows)
    sign = -1 if len(labels) == 2 else 1  # scikit-learn turns LIBSVM's signs over for two classes
    weights = (sign * model.dual_coef_.T).tolist()
    support = [rows[row] | {"weights": own} for row, own in zip(model.support_, weights, strict=True)]
    return as_json(head | {"gamma": model.gamma, "intercepts": (sign * model.intercept_).tolist()}, support)


def as_json(head: Mapping[str, Any], points: Sequence[Any]) -> str:
    """Returns an object that ends in its points, one a line."""
    lines = ",\n".join(json.dumps(point, separators=(",", ":")) for point in points)
    return f'{json.dumps(head)[:-1]}, "points": [\n{lines}\n]}}\n'
