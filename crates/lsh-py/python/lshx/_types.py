"""The types of arguments and results."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

# Strings, token sets, an array, a SciPy matrix, a column, a table, or the paths of files.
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
# Rows, or the ids of records that have their own.
Labels: TypeAlias = NDArray[Any]
# The name of a column, or those of several that make one record.
Field: TypeAlias = str | int | Sequence[str | int]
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


class ReadingOptions(TypedDict, total=False):
    """The keyword arguments that say how tables and files are read, as the command's options do."""

    field: Field | None
    id: str | int | None
    skip_bad: bool
    hex: bool | None
    format: str | None
    delimiter: str | None
    header: int | None
    decimal: str | None
    quoting: bool | None
    encoding: str | None
    sheet: str | None


class BuildOptions(Options, ReadingOptions, total=False):
    """The keyword arguments of a new index."""


class JoinOptions(BuildOptions, total=False):
    """The keyword arguments of a join."""

    against_field: Field | None
    against_id: str | int | None
