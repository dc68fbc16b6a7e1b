"""Large corpora made of enciphered copies of a small one, whose pairs are therefore known."""

import random
from dataclasses import dataclass
from pathlib import Path

from .cache import Cache
from .corpora import Corpus
from .pairs import Pairs, read_pairs

# What normalising leaves alone. Permuting these keeps every similarity within a copy.
SYMBOLS = bytes(byte for byte in range(33, 127) if not chr(byte).isupper())


@dataclass(frozen=True)
class Copies:
    """`pairs` holds those within a copy. Very short texts may also match across copies."""

    path: Path
    records: int
    pairs: Pairs


def copies(cache: Cache, corpus: Corpus, records: int) -> Copies:
    """The first `records` lines of an endless series of copies."""
    with corpus.records.open("rb") as lines:
        period = sum(1 for _ in lines)

    def write(path: Path) -> None:
        text = corpus.records.read_bytes()
        with path.open("wb") as out:
            for first in range(0, records, period):
                if records - first < period:
                    text = b"".join(text.splitlines(keepends=True)[: records - first])
                cipher = bytes(random.Random(first).sample(SYMBOLS, len(SYMBOLS)))
                out.write(text.translate(bytes.maketrans(SYMBOLS, cipher)))

    original = read_pairs(corpus.pairs)
    pairs = {
        (first + a, first + b): score
        for first in range(0, records, period)
        for (a, b), score in original.items()
        if first + b < records
    }
    return Copies(cache.file(f"{corpus.name}/copies-{records}.txt", write), records, pairs)


def tenfold(cache: Cache, corpus: Corpus) -> tuple[Copies, Copies]:
    """One copy and ten."""
    with corpus.records.open("rb") as lines:
        records = sum(1 for _ in lines)
    return copies(cache, corpus, records), copies(cache, corpus, 10 * records)


def millions(cache: Cache, corpus: Corpus) -> tuple[Copies, Copies]:
    """A million records and ten million."""
    return copies(cache, corpus, cache.share(10**6)), copies(cache, corpus, cache.share(10**7))
