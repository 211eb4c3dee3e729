"""Trains the SVM, the nearest-neighbour classifier and the outlier prototypes of Banha (2018), section 3.

It reports the work's protocol, five folds over balanced classes with patients shared. Then it trains on DS1, scores
DS2, and writes svm.json, knn.json and prototypes.json.
"""

import argparse

import numpy as np
import wfdb
from sklearn.cluster import KMeans
from sklearn.model_selection import StratifiedKFold, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import normalize
from sklearn.svm import SVC

from training import classic, common, excerpts

CLASSES = {"N": "NRej", "L": "L", "S": "AaJS", "V": "VE", "F": "F"}
AAMI = "NNSVF"
# The work scales nothing and names no units. Its gamma suits those of mitdb's files: samples and counts.
SCALE = np.array([360.0] * 4 + [200.0] * 20)
LEAST_SIMILARITY = 0.8
NOISE_SECONDS = 300


def balanced(labels: np.ndarray, allowed: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draws as many rows from each class as the rarest has."""
    members = [np.flatnonzero(allowed & (labels == number)) for number in range(len(CLASSES))]
    return np.concatenate([rng.choice(rows, min(map(len, members)), replace=False) for rows in members])


def view(args: argparse.Namespace, name: str) -> tuple[excerpts.Rows, np.ndarray]:
    """Returns a view of mitdb's beats, and their classes."""
    rows = excerpts.mitdb(args, name, excerpts.wiring("banha", "even,qrs", "beats", "outliers"))
    return rows, excerpts.classes(excerpts.symbols(args.data, rows), list(CLASSES.values()))


def train_classifiers(args: argparse.Namespace, rng: np.random.Generator) -> None:
    """Reports both protocols for both classifiers."""
    rows, labels = view(args, "features")
    points = np.round(rows.inputs * SCALE, 2)
    shared, training, test = (
        balanced(labels, rows.among(records), rng) for records in (excerpts.MITDB, excerpts.DS1, excerpts.DS2)
    )
    folds = StratifiedKFold(5, shuffle=True, random_state=1)
    for name, model in (("svm", SVC(C=10, gamma=1e-5)), ("knn", KNeighborsClassifier(1))):
        predicted = cross_val_predict(model, points[shared], labels[shared], cv=folds)
        excerpts.report(f"{name}, balanced, patients shared", labels[shared], predicted, list(CLASSES))
        model.fit(points[training], labels[training])
        excerpts.report(f"{name}, balanced, patients unseen", labels[test], model.predict(points[test]), list(CLASSES))
        (args.out / f"{name}.json").write_text(classic.describe(model, points[training], labels[training], AAMI, SCALE))


def train_prototypes(args: argparse.Namespace, rng: np.random.Generator) -> np.ndarray:
    """Returns ten prototypes of each class, and reports how many of DS2's true beats they would reject."""
    most = 3000  # beats of a class, to keep 20 starts quick
    rows, labels = view(args, "cycle")
    centres = []
    for number in range(len(CLASSES)):
        members = rng.permutation(np.flatnonzero(rows.among(excerpts.DS1) & (labels == number)))[:most]
        centres.append(KMeans(10, n_init=20, random_state=1).fit(rows.inputs[members]).cluster_centers_)
    prototypes = np.round(np.concatenate(centres).astype(float), 4)
    (args.out / "prototypes.json").write_text(classic.as_json({"unit": "mV"}, prototypes.tolist()))
    for number, name in enumerate(CLASSES):
        rejected = ~kept(rows.inputs[rows.among(excerpts.DS2) & (labels == number)], prototypes)
        print(f"outliers among DS2's {name} beats: {100 * rejected.mean():.1f} %")
    return prototypes


def kept(beats: np.ndarray, prototypes: np.ndarray) -> np.ndarray:
    """Marks the beats that are no outliers."""
    return (normalize(beats) @ normalize(prototypes).T).max(1) >= LEAST_SIMILARITY


def report_similarity(args: argparse.Namespace, prototypes: np.ndarray) -> None:
    """Compares the beats found in DS2 with nstdb's electrode motion added to the same stretches without it."""
    samples = NOISE_SECONDS * 360
    noise = wfdb.rdrecord(str(args.data / "nstdb" / "em"), sampto=samples).p_signal[:, 0]
    paths = []
    for name in excerpts.DS2:
        clean = wfdb.rdrecord(str(args.data / "mitdb" / name), sampto=samples).p_signal[:, 0]
        signals = np.stack([clean + noise * clean.std() / noise.std(), clean], 1)
        paths.append(excerpts.write_recording(args.work / "noisy" / name, 360, ["noisy", "clean"], signals))
    nodes = excerpts.wiring("banha", "even,qrs", "beats", "outliers")
    nodes += ["-set=operators.noisy={type: select_leads, inputs: [ecg], leads: [noisy]}", "-set=qrs.inputs=[noisy]"]
    noisy, reference = np.hsplit(excerpts.prepare(args.work / "noisy", paths, "cycle", "-leads=2", *nodes).inputs, 2)
    similarity, stays = np.sum(normalize(noisy) * normalize(reference), 1), kept(noisy, prototypes)
    print(f"similarity {similarity.mean():.3f} -> {similarity[stays].mean():.3f}, keeping {100 * stays.mean():.1f} %")


def main() -> None:
    """Trains and reports everything."""
    args = excerpts.parser(__doc__).parse_args()
    rng = common.seed(1)
    train_classifiers(args, rng)
    report_similarity(args, train_prototypes(args, rng))


if __name__ == "__main__":
    main()
