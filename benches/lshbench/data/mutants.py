"""Generated counts and sequences, in which each odd record is a changed copy of the one before."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .cache import Cache, write_lines
from .corpora import THRESHOLD
from .pairs import Pairs, read_pairs, write_pairs

WORDS, VOCABULARY, DIMENSIONS = 100, 50_000, 64
BASES, K = 300, 21
COMPLEMENT = str.maketrans("ACGT", "TGCA")

Mutants = tuple[Path, Pairs]


def texts(cache: Cache, count: int) -> Mutants:
    """Words with Zipf's frequencies, so that the commonest repeat."""

    def write(path: Path) -> None:
        write_lines(path, (" ".join(f"w{word}" for word in row) for row in _words(count)))

    return cache.file(f"mutants/{count}-texts.txt", write), _word_pairs(cache, count)


def sparse(cache: Cache, count: int) -> Mutants:
    """The counts of the same words."""

    def line(row: list[int]) -> str:
        return "0 " + " ".join(f"{word}:{times}" for word, times in sorted(Counter(row).items()))

    def write(path: Path) -> None:
        write_lines(path, map(line, _words(count)))

    return cache.file(f"mutants/{count}-counts.svm", write), _word_pairs(cache, count)


def dense(cache: Cache, count: int) -> Mutants:
    """Histograms, with most of their weight in a few bins."""
    random = np.random.default_rng(count)
    rows = np.repeat(random.gamma(0.2, size=(count // 2, DIMENSIONS)), 2, axis=0)
    rows = (rows * random.lognormal(0, 0.15, rows.shape)).astype(np.float32)
    a, b = rows[::2].astype(np.float64), rows[1::2]
    scores = np.minimum(a, b).sum(axis=1) / np.maximum(a, b).sum(axis=1)
    records = cache.file(f"mutants/{count}-histograms.npy", lambda path: np.save(path, rows))
    return records, _close(cache, f"{count}-histograms", scores.tolist)


def sequences(cache: Cache, count: int) -> Mutants:
    """Reads of DNA. Each copy is of the other strand."""

    def reads() -> Iterator[tuple[str, str]]:
        random = np.random.default_rng(count)
        letters = np.frombuffer(b"ACGT", np.uint8)
        rows = _with_copies(count, BASES, 0.005, lambda shape: random.choice(letters, shape))
        for ours, theirs in zip(rows[::2], rows[1::2], strict=True):
            yield ours.tobytes().decode(), _other_strand(theirs.tobytes().decode())

    def score(pair: tuple[str, str]) -> float:
        a, b = map(_canonical_kmers, pair)
        return len(a & b) / len(a | b)

    def write(path: Path) -> None:
        write_lines(path, (read for pair in reads() for read in pair))

    records = cache.file(f"mutants/{count}-reads.txt", write)
    return records, _close(cache, f"{count}-reads", lambda: list(map(score, reads())))


def _other_strand(read: str) -> str:
    return read[::-1].translate(COMPLEMENT)


def _canonical_kmers(read: str) -> set[str]:
    other = _other_strand(read)
    return {
        min(read[at : at + K], other[BASES - at - K : BASES - at]) for at in range(BASES - K + 1)
    }


def _with_copies(
    count: int, length: int, share: float, draw: Callable[[tuple[int, int]], NDArray[np.integer]]
) -> NDArray[np.integer]:
    """Rows of symbols. A `share` of those in each copy are drawn again."""
    shape = (count // 2, length)
    rows = np.repeat(draw(shape), 2, axis=0)
    changed = np.random.default_rng(length).random(shape) < share
    rows[1::2][changed] = draw(shape)[changed]
    return rows


def _words(count: int) -> list[list[int]]:
    random, weights = np.random.default_rng(count), 1 / np.arange(1, VOCABULARY + 1)
    chances = weights / weights.sum()
    rows = _with_copies(
        count, WORDS, 0.09, lambda shape: random.choice(VOCABULARY, shape, p=chances)
    )
    return list(rows.tolist())


def _word_pairs(cache: Cache, count: int) -> Pairs:
    def scores() -> list[float]:
        rows = map(Counter, _words(count))
        return [(a & b).total() / (a | b).total() for a, b in zip(rows, rows, strict=True)]

    return _close(cache, f"{count}-words", scores)


def _close(cache: Cache, name: str, scores: Callable[[], Sequence[float]]) -> Pairs:
    """The records that are close to their own copies."""

    def write(path: Path) -> None:
        scored = enumerate(scores())
        write_pairs(path, {(2 * at, 2 * at + 1): it for at, it in scored if it >= THRESHOLD})

    return read_pairs(cache.file(f"mutants/{name}-pairs.tsv", write))
