"""Strings to join under edit distance, one a line."""

import random
import string
from collections.abc import Callable
from pathlib import Path

from . import searches
from .cache import Cache, read_lines, write_lines

# One generated record in this many is a changed copy of an earlier one.
COPIED = 10


def sixth_words(cache: Cache) -> Path:
    """Every sixth ASCII word of the word list."""

    def write(path: Path) -> None:
        words = read_lines(searches.words(cache).base)
        write_lines(path, [word for word in words if word.isascii()][::6])

    return cache.file("strings/words.txt", write)


def addresses(cache: Cache) -> Path:
    """The same words, each at the end of one web address."""

    def write(path: Path) -> None:
        words = read_lines(sixth_words(cache))
        write_lines(path, (f"https://en.example.org/wiki/{word}" for word in words))

    return cache.file("strings/addresses.txt", write)


def word_pairs(cache: Cache, rows: int) -> Path:
    """Two random words a record. A copy has one or two edits."""
    words = read_lines(sixth_words(cache))

    def make(draw: random.Random) -> str:
        return " ".join(draw.choices(words, k=2))

    return _with_copies(cache, "word-pairs", rows, make, string.ascii_lowercase, 2)


def reads(cache: Cache, rows: int) -> Path:
    """Random sequences of 150 bases. A copy has up to 15 edits."""

    def make(draw: random.Random) -> str:
        return "".join(draw.choices("ACGT", k=150))

    return _with_copies(cache, "reads", rows, make, "ACGT", 15)


def _with_copies(
    cache: Cache,
    name: str,
    rows: int,
    make: Callable[[random.Random], str],
    letters: str,
    edits: int,
) -> Path:
    def write(path: Path) -> None:
        draw = random.Random(rows)
        records = [make(draw)]
        for row in range(1, cache.share(rows)):
            if row % COPIED:
                records.append(make(draw))
                continue
            copy = draw.choice(records)
            for _ in range(draw.randint(1, edits)):
                place, (lost, added) = (
                    draw.randrange(len(copy)),
                    draw.choice([(1, 1), (1, 0), (0, 1)]),
                )
                copy = copy[:place] + draw.choice(letters) * added + copy[place + lost :]
            records.append(copy)
        write_lines(path, records)

    return cache.file(f"strings/{name}-{rows}.txt", write)
