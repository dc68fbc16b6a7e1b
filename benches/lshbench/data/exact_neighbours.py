"""True distances and nearest neighbours, by brute force."""

from pathlib import Path
from typing import Any

import faiss
import numpy as np
from numpy.typing import NDArray
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from .cache import read_lines
from .pairs import Pairs

Points = NDArray[Any]
Ids = NDArray[np.int64]
Distances = NDArray[np.float64]

FAISS_METRICS = {
    "cosine": faiss.METRIC_INNER_PRODUCT,
    "euclidean": faiss.METRIC_L2,
    "manhattan": faiss.METRIC_L1,
}


def load_points(path: Path) -> Points:
    """Rows of a `.npy` file, or the lines of any other as an array of strings."""
    if path.suffix == ".npy":
        return np.asarray(np.load(path, mmap_mode="r"))
    return np.array(read_lines(path), dtype=object)


def distances(metric: str, first: Points, second: Points) -> Distances:
    """The distance from each row of `first` to the same row of `second`, in double precision."""
    if metric == "edit":
        found = np.array(list(map(Levenshtein.distance, first, second)))
    elif metric == "hamming":
        found = np.bitwise_count(first ^ second).sum(axis=1)
    else:
        a, b = first.astype(np.float64), second.astype(np.float64)
        if metric == "cosine":
            lengths = np.linalg.norm(a, axis=1) * np.linalg.norm(b, axis=1)
            found = 1 - (a * b).sum(axis=1) / lengths
        else:
            found = np.linalg.norm(a - b, ord={"manhattan": 1, "euclidean": 2}[metric], axis=1)
    return np.asarray(found, np.float64)


def nearest(metric: str, base: Points, queries: Points, k: int) -> tuple[Ids, Distances]:
    """The ids and distances of each query's `k` nearest. Cosine vectors have unit length."""
    # Single-precision search can misorder near ties, so a longer list is ranked again.
    ids = _shortlist(metric, base, queries, k + 10)
    found = np.stack([distances(metric, queries, base[column]) for column in ids.T], axis=1)
    order = np.lexsort((ids, found))[:, :k]
    return np.take_along_axis(ids, order, 1), np.take_along_axis(found, order, 1)


def _shortlist(metric: str, base: Points, queries: Points, length: int) -> Ids:
    if metric == "edit":
        words, rows = base.tolist(), []
        for start in range(0, len(queries), 256):
            batch = queries[start : start + 256].tolist()
            table = process.cdist(batch, words, scorer=Levenshtein.distance, dtype=np.uint8)
            rows += [np.argsort(row, kind="stable")[:length].copy() for row in table]
        return np.array(rows, np.int64)
    if metric == "hamming":
        return np.asarray(faiss.knn_hamming(queries, base, length)[1], np.int64)
    return np.asarray(faiss.knn(queries, base, length, FAISS_METRICS[metric])[1], np.int64)


def cosine_pairs(points: Points, threshold: float) -> Pairs:
    """Every pair of unit vectors with at least this cosine."""
    pairs: Pairs = {}
    for start in range(0, len(points), 1024):
        products = points[start : start + 1024] @ points[start:].T
        near = np.flatnonzero(products >= threshold - 1e-4)
        first, second = np.array(np.divmod(near, products.shape[1])) + start
        scores = 1 - distances("cosine", points[first], points[second])
        for a, b, score in zip(first.tolist(), second.tolist(), scores.tolist(), strict=True):
            if a < b and score >= threshold:
                pairs[a, b] = score
    return pairs
