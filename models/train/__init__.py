"""Keeps `python -m models.train.NAME` working. The recipes are in training/."""

from pathlib import Path

__path__ = [str(Path(__file__).resolve().parents[2] / "training")]
