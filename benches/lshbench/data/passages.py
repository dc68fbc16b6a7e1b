"""Passages cut from kernel, with every record that contains one."""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np
from scipy import sparse

from .cache import Cache, read_lines, write_lines
from .corpora import kernel
from .exact_jaccard import Set, shingle_sets
from .large import SYMBOLS
from .pairs import Pairs, read_pairs, write_pairs

SHINGLE, THRESHOLD = "words:5", 0.7
COUNT, WORDS, CHANGED = 10_000, 50, 2
RECORDS_A_PRODUCT = 500


@dataclass(frozen=True)
class Passages:
    passages: Path
    corpus: Path
    pairs: Pairs


def passages(cache: Cache, step: int = 1) -> Passages:
    """With `step`, only every such record of kernel, and as large a share of the passages."""
    whole, name = kernel(cache).records, f"passages/one-in-{step}"

    def write_records(path: Path) -> None:
        write_lines(path, read_lines(whole)[::step])

    corpus = whole if step == 1 else cache.file(f"{name}-corpus.txt", write_records)
    count = cache.share(COUNT // step)
    cut = cache.file(f"{name}.txt", lambda path: write_lines(path, _cut(corpus, count)))
    pairs = cache.file(f"{name}-pairs.tsv", lambda path: write_pairs(path, _exact(cut, corpus)))
    return Passages(cut, corpus, read_pairs(pairs))


def tenfold(cache: Cache, once: Passages) -> Passages:
    """Ten copies of both sides, each with its characters permuted in another way."""

    def copies(original: Path) -> Path:
        def write(path: Path) -> None:
            text = original.read_bytes()
            with path.open("wb") as out:
                for copy in range(10):
                    cipher = bytes(random.Random(copy).sample(SYMBOLS, len(SYMBOLS)))
                    out.write(text.translate(bytes.maketrans(SYMBOLS, cipher)))

        return cache.file(f"passages/tenfold-{original.name}", write)

    first, second = (path.read_bytes().count(b"\n") for path in (once.passages, once.corpus))
    pairs = {
        (copy * first + a, copy * second + b): score
        for copy in range(10)
        for (a, b), score in once.pairs.items()
    }
    return Passages(copies(once.passages), copies(once.corpus), pairs)


def _cut(corpus: Path, count: int) -> Iterator[str]:
    records = [line for line in read_lines(corpus) if line.count(" ") + 1 >= WORDS]
    draw = random.Random(0)
    for _ in range(count):
        words = draw.choice(records).split()
        start = draw.randrange(len(words) - WORDS + 1)
        passage = words[start : start + WORDS]
        for place in draw.sample(range(WORDS), CHANGED):
            passage[place] = "".join(draw.choices("abcdefghijklmnopqrstuvwxyz", k=8))
        yield " ".join(passage)


def _exact(cut: Path, corpus: Path) -> Pairs:
    """Counts the shingles that every passage shares with every record, by a sparse product."""
    texts = read_lines(cut)
    sets = shingle_sets(chain(texts, read_lines(corpus)), SHINGLE)
    first = list(islice(sets, len(texts)))
    known, sizes = np.unique(np.concatenate(first)), np.array([len(each) for each in first])

    def matrix(rows: list[Set]) -> sparse.csr_array:
        places = [np.searchsorted(known, row) % len(known) for row in rows]
        columns = [at[known[at] == row] for at, row in zip(places, rows, strict=True)]
        offsets = np.cumsum([0, *map(len, columns)])
        values = (np.ones(offsets[-1], np.int32), np.concatenate(columns), offsets)
        return sparse.csr_array(values, shape=(len(rows), len(known)))

    columns, start = matrix(first).T.tocsr(), 0
    pairs: Pairs = {}
    while records := list(islice(sets, RECORDS_A_PRODUCT)):
        shared = (matrix(records) @ columns).tocoo()
        scores = shared.data / sizes[shared.col]
        close = scores >= THRESHOLD
        found = zip(shared.col[close].tolist(), (start + shared.row[close]).tolist(), strict=True)
        pairs.update(zip(found, scores[close].tolist(), strict=True))
        start += len(records)
    return pairs
