"""The types of arguments and results."""

from collections.abc import Callable
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

# Strings, token sets, a NumPy array, a SciPy matrix, or a pandas, Polars or Arrow column.
Data: TypeAlias = Any
Metric: TypeAlias = Literal[
    "jaccard",
    "cosine",
    "euclidean",
    "manhattan",
    "hamming",
    "edit",
    "minkowski",
    "dot",
    "tfidf",
    "weighted-jaccard",
    "containment",
]
# A metric's name, a function of two records, or a matrix of distances in place of the records.
Distance: TypeAlias = Metric | Literal["precomputed"] | Callable[[Any, Any], float]
Ids: TypeAlias = NDArray[np.int64]
Scores: TypeAlias = NDArray[np.float64]


class HashingOptions(TypedDict, total=False):
    """The keyword arguments that decide hash values, and how many threads compute them."""

    shingle: str | None
    keep_case: bool
    strip_punctuation: bool
    split_punctuation: bool
    strip_accents: bool
    fold: bool
    banding: tuple[int, int] | None
    seed: int
    threads: int | None


class Options(HashingOptions, total=False):
    """The keyword arguments that joins and indexes share. Whatever is left out is chosen."""

    p: float | None
    guaranteed: bool
    memory: int | None
    family: str | None
    structure: str | None
