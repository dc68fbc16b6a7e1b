"""The records that contain each passage, by datasketch's LSH Ensemble with its default settings."""

import json
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from datasketch import MinHash, MinHashLSHEnsemble

from ..data.cache import read_lines

HASHES = 128


def sketches(path: Path, size: int) -> Iterator[tuple[MinHash, int]]:
    """The sketch of each record's runs of `size` words, and their number."""
    empty = MinHash(HASHES)
    for words in map(str.split, read_lines(path)):
        starts = range(max(len(words) - size + 1, 1))
        shingles = {" ".join(words[start : start + size]).encode() for start in starts}
        sketch = empty.copy()
        sketch.update_batch(shingles)
        yield sketch, len(shingles)


def main() -> None:
    passages, corpus, shingle, threshold, output = sys.argv[1:]
    size = int(shingle.removeprefix("words:"))
    # This searches for parameters, in a time that does not depend on the data.
    index = MinHashLSHEnsemble(threshold=float(threshold), num_perm=HASHES)
    began = time.perf_counter()
    index.index([(row, *record) for row, record in enumerate(sketches(Path(corpus), size))])
    queries = enumerate(sketches(Path(passages), size))
    pairs = {(a, b) for a, query in queries for b in index.query(*query)}
    seconds = time.perf_counter() - began
    np.save(output, np.array(list(pairs), np.int64).reshape(-1, 2))
    print(json.dumps({"seconds": seconds}))


if __name__ == "__main__":
    main()
