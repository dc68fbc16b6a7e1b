"""Every pair of texts at or above a Jaccard threshold, by prefix filtering."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .pairs import Pairs

Set = NDArray[np.uint64]

# Longer prefixes must share this many elements, which leaves far fewer pairs to verify than 1.
SHARED = 8
TABLE_BITS = 26


def shingle_sets(texts: Iterable[str], shingle: str) -> Iterator[Set]:
    """Each text's sorted 64-bit shingle hashes. The texts are already normalised."""
    kind, size = shingle.split(":")
    numbers: defaultdict[str, int] = defaultdict(count(1).__next__)
    for text in texts:
        tokens = text.split() if kind == "words" else list(text)
        ids = np.fromiter(map(numbers.__getitem__, tokens), np.uint64, len(tokens))
        width = min(int(size), len(ids))
        hashes = np.zeros(len(ids) - width + 1 if tokens else 0, np.uint64)
        for offset in range(width):
            hashes = (hashes ^ ids[offset : offset + len(hashes)]) * np.uint64(0x9E3779B97F4A7C15)
            hashes ^= hashes >> np.uint64(32)
        hashes.sort()
        yield np.concatenate([hashes[:1], hashes[1:][hashes[1:] != hashes[:-1]]])


def jaccard(a: Set, b: Set) -> float:
    merged = np.concatenate([a, b])
    merged.sort()
    common = int(np.count_nonzero(merged[1:] == merged[:-1]))
    return common / (len(merged) - common)


def close_pairs(sets: list[Set], threshold: float) -> Pairs:
    """Two sets with `o` elements in common share `l` among their first `size - o + l`."""
    sizes = np.array([len(elements) for elements in sets])
    overlaps = np.ceil(sizes * threshold - 1e-9).astype(np.int64)
    prefixes = _prefix_matrix(sets, np.minimum(sizes, sizes - overlaps + SHARED))
    needed = np.minimum(overlaps, SHARED)
    columns = prefixes.T.tocsr()
    pairs: Pairs = {}
    for start in range(0, len(sets), 2000):
        met = (prefixes[start : start + 2000] @ columns).tocoo()
        keep = met.data >= needed[met.col]
        first, second = met.row[keep] + start, met.col[keep]
        keep = (first < second) & (sizes[first] >= overlaps[second])
        keep &= sizes[second] >= overlaps[first]
        for a, b in zip(first[keep].tolist(), second[keep].tolist(), strict=True):
            if (score := jaccard(sets[a], sets[b])) >= threshold:
                pairs[a, b] = score
    return pairs


def _prefix_matrix(sets: list[Set], lengths: NDArray[np.int64]) -> sparse.csr_array:
    """A row for each set that marks its rarest elements. Any one global order would be exact."""
    shift = np.uint64(64 - TABLE_BITS)
    frequency = np.zeros(1 << TABLE_BITS, np.uint32)
    for elements in sets:
        frequency[elements >> shift] += 1
    rarest = [
        elements[np.argsort(frequency[elements >> shift], kind="stable")[:length]]
        for elements, length in zip(sets, lengths, strict=True)
    ]
    _, columns = np.unique(np.concatenate(rarest), return_inverse=True)
    offsets = np.concatenate([[0], np.cumsum(lengths)])
    return sparse.csr_array((np.ones(len(columns), np.int32), columns, offsets))
