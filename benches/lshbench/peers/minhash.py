"""Close pairs of a line file by a MinHash library: LIBRARY RECORDS SHINGLE BANDS ROWS OUTPUT.

Prints the seconds from file to result, which leave out Python's start and the imports.
"""

import importlib
import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..data.cache import read_lines

THRESHOLD = 0.8
# Shingles are made for this many records at a time, so that they stay in the CPU's cache.
BATCH = 64

Matches = Iterable[Iterable[int]]


@dataclass
class Job:
    texts: list[str]
    kind: str
    size: int
    bands: int
    rows: int
    shingling_seconds: float = 0.0

    def shingle_batches(self) -> Iterator[list[list[str]]]:
        """Each batch's shingles. Making and freeing them counts as shingling time."""
        batch: list[list[str]] = []
        for start in range(0, len(self.texts), BATCH):
            began = time.perf_counter()
            batch[:] = map(self._shingles, self.texts[start : start + BATCH])
            self.shingling_seconds += time.perf_counter() - began
            yield batch

    def _shingles(self, text: str) -> list[str]:
        if self.kind == "chars":
            return [text[at : at + self.size] for at in range(len(text) - self.size + 1)] or [text]
        words = text.split()
        windows = zip(*(words[at:] for at in range(self.size)), strict=False)
        return list(map(" ".join, windows)) or [text]


def gaoya(module: Any, job: Job) -> Matches:
    index = module.minhash.MinHashStringIndex(
        jaccard_threshold=THRESHOLD,
        num_bands=job.bands,
        band_size=job.rows,
        analyzer=job.kind.removesuffix("s"),
        ngram_range=(job.size, job.size),
        id_container="smallvec",
    )
    index.par_bulk_insert_docs(list(range(len(job.texts))), job.texts)
    return list(index.par_bulk_query(job.texts))


def rensa(module: Any, job: Job) -> Matches:
    hashes, sketches = job.bands * job.rows, []
    for batch in job.shingle_batches():
        sketches += module.RMinHash.from_token_sets(batch, hashes, 42)
    index = module.RMinHashLSH(THRESHOLD, hashes, job.bands)
    index.insert_many(sketches)
    return list(index.query_all(sketches))


def fast_sketch(module: Any, job: Job) -> Matches:
    sketcher = module.FastSimilaritySketch(job.bands * job.rows)
    sketches = np.vstack([sketcher.batch(batch, num_threads=1) for batch in job.shingle_batches()])
    index = module.LSH(job.bands * job.rows, job.bands, num_threads=1)
    index.insert(sketches)
    return list(index.query(sketches))


def datasketch(module: Any, job: Job) -> Matches:
    hashes = job.bands * job.rows
    batches = job.shingle_batches()
    sets = ({shingle.encode() for shingle in shingles} for batch in batches for shingles in batch)
    sketches = module.MinHash.bulk(sets, num_perm=hashes)
    index = module.MinHashLSH(num_perm=hashes, params=(job.bands, job.rows))
    with index.insertion_session() as session:
        for row, sketch in enumerate(sketches):
            session.insert(row, sketch)
    return [index.query(sketch) for sketch in sketches]


LIBRARIES: dict[str, Callable[[Any, Job], Matches]] = {
    "gaoya": gaoya,
    "rensa": rensa,
    "FastSketchLSH": fast_sketch,
    "datasketch": datasketch,
}


def main() -> None:
    library, records, shingle, bands, rows, output = sys.argv[1:]
    module = importlib.import_module(library)
    kind, size = shingle.split(":")
    began = time.perf_counter()
    job = Job(read_lines(Path(records)), kind, int(size), int(bands), int(rows))
    matches = LIBRARIES[library](module, job)
    seconds = time.perf_counter() - began
    pairs = [(a, b) for a, found in enumerate(matches) for b in found if a < b]
    np.save(output, np.array(pairs, np.int64).reshape(-1, 2))
    print(json.dumps({"seconds": seconds, "shingling_seconds": job.shingling_seconds}))


if __name__ == "__main__":
    main()
