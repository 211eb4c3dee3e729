"""Says which records train and which test, from the file that the Go code embeds."""

import zlib
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path, PurePath

FILE = Path(__file__).resolve().parents[1] / "internal" / "eval" / "score" / "splits.txt"


@cache
def entries() -> dict[str, list[str]]:
    """Returns the names of each entry, by "DATABASE PART"."""
    found: dict[str, list[str]] = {}
    key = ""
    for line in FILE.read_text().splitlines():
        heading, _, rest = line.partition("#")[0].rpartition(":")
        key = heading or key
        if rest.split():
            found.setdefault(key, []).extend(rest.split())
    return found


def names(database: str, part: str) -> list[str]:
    """Returns the names or patterns of a part. A part that the file lacks is a KeyError."""
    return list(entries()[f"{database} {part}"])


def has(database: str, part: str, record: str | PurePath) -> bool:
    """Tells whether a record is in a part, whatever folder it lies in."""
    name = PurePath(record).name
    return any(fnmatchcase(name, pattern) for pattern in names(database, part))


def part_of(database: str, record: str | PurePath) -> str | None:
    """Returns train, validation or test, or None for a record that is in none of them."""
    parts = (part for part in ("train", "validation", "test") if f"{database} {part}" in entries())
    return next((part for part in parts if has(database, part, record)), None)


def fold(record: str | PurePath, folds: int) -> int:
    """Assigns a record to a fold by its name alone, as score.Fold does in Go."""
    return zlib.crc32(PurePath(record).name.encode()) % folds
