from collections.abc import Iterable, Sequence
from os import PathLike
from typing import Any, Literal, Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from ._types import Distance, Ids, Scores

__all__ = [
    "VERSION",
    "ContainmentJoin",
    "Dataset",
    "Index",
    "MinHasher",
    "Options",
    "Search",
    "Reading",
    "Records",
    "TextJoin",
    "dedup",
    "dedup_against",
    "numbers_are",
    "pairs",
]

_Numbering: TypeAlias = tuple[NDArray[np.uint64] | None, int, Sequence[str] | None]
_Notes: TypeAlias = list[tuple[str, bool]]

VERSION: str

@final
class Options:
    def __new__(
        cls,
        *,
        metric: Distance | None = None,
        threshold: float | None = None,
        radius: float | None = None,
        recall: float | None = None,
        transitive: bool = False,
        guaranteed: bool = False,
        shingle: str | None = None,
        keep_case: bool = False,
        strip_punctuation: bool = False,
        strip_accents: bool = False,
        fold: bool = False,
        memory: int | None = None,
        family: str | None = None,
        structure: str | None = None,
        banding: tuple[int, int] | None = None,
        seed: int = 0,
        threads: int | None = None,
        p: float | None = None,
        split_punctuation: bool = False,
    ) -> Self: ...
    def has_shingle(self) -> bool: ...
    def for_tokens(self) -> Options: ...

@final
class Reading:
    def __new__(
        cls,
        *,
        field: str | None = None,
        id: str | None = None,
        block: str | None = None,
        order: str | None = None,
        format: str | None = None,
        delimiter: str | None = None,
        header: int | None = None,
        decimal: str | None = None,
        quoting: bool | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        skip_bad: bool = False,
        hex: bool = False,
        compared: Sequence[str] | None = None,
        threads: int | None = None,
    ) -> Self: ...

@final
class Dataset:
    @staticmethod
    def read(
        source: tuple[str, bytes] | list[str],
        reading: Reading,
        options: Options,
        purpose: str,
        other: tuple[str | None, str | None] | None,
    ) -> tuple[Dataset, _Notes]: ...
    def take_records(self) -> Records: ...
    def rows(self) -> tuple[int, Ids | None]: ...
    def compared(self) -> list[str]: ...
    def is_named(self) -> bool: ...
    def names(self, positions: Ids) -> list[str]: ...
    def take_ranks(
        self, greatest_first: bool, options: Options
    ) -> tuple[NDArray[np.uint32], _Notes]: ...
    @staticmethod
    def take_blocks(
        datasets: Sequence[Dataset], column: str
    ) -> tuple[NDArray[np.uint32], _Notes]: ...
    def suited(self, options: Options) -> Options: ...

@final
class Records:
    @staticmethod
    def strings(texts: Sequence[str]) -> Records: ...
    @staticmethod
    def spans(buffers: Sequence[NDArray[np.uint8]], spans: NDArray[np.uintp]) -> Records: ...
    @staticmethod
    def sets(sets: Sequence[Iterable[Any]]) -> Records: ...
    @staticmethod
    def dense(vectors: NDArray[np.float32]) -> Records: ...
    @staticmethod
    def rounded(vectors: NDArray[np.float64]) -> tuple[Records, str | None]: ...
    @staticmethod
    def narrow(vectors: NDArray[np.uint16] | NDArray[np.uint8] | NDArray[np.int8]) -> Records: ...
    @staticmethod
    def bits(codes: NDArray[np.uint8]) -> Records: ...
    @staticmethod
    def objects(objects: Sequence[Any]) -> Records: ...
    @staticmethod
    def distances(matrix: NDArray[np.float64]) -> Records: ...
    @staticmethod
    def sparse(
        bounds: NDArray[np.uintp],
        columns: NDArray[np.uint32],
        values: NDArray[np.float64] | None,
        metric: str | None,
    ) -> tuple[Records, str | None]: ...
    def are_sets(self) -> bool: ...
    def with_blanks(self, present: Sequence[bool]) -> Records: ...

@final
class Search:
    def __new__(
        cls,
        *,
        recall: float,
        guaranteed: bool,
        among: NDArray[np.uint64] | None,
        k: int = 0,
        threshold: float | None = None,
        radius: float | None = None,
    ) -> Self: ...

@final
class Index:
    @staticmethod
    def build(
        records: Records,
        numbering: _Numbering,
        sample_queries: Records | None,
        options: Options,
        fields: Sequence[str],
    ) -> Index: ...
    @staticmethod
    def load(path: str | PathLike[str]) -> Index: ...
    @staticmethod
    def from_bytes(stored: bytes) -> Index: ...
    def save(self, path: str | PathLike[str]) -> None: ...
    def to_bytes(self) -> bytes: ...
    def search(
        self, queries: Records, query: Search, threads: int | None
    ) -> tuple[Ids, Ids, Scores]: ...
    def add(
        self, records: Records, numbering: _Numbering, replace: bool, threads: int | None
    ) -> int: ...
    def compact(self, threads: int | None) -> None: ...
    def remove(self, ids: Sequence[int], threads: int | None) -> None: ...
    def names(self, ids: Sequence[int]) -> list[str]: ...
    def find(self, names: Sequence[str]) -> list[int]: ...
    def __len__(self) -> int: ...
    def metric(self) -> Distance: ...
    def options(self) -> Options: ...
    def fields(self) -> list[str]: ...
    def forget_shingle(self) -> None: ...
    def plan(self) -> str: ...

@final
class MinHasher:
    def __new__(cls, slots: int, options: Options) -> Self: ...
    def banding(self) -> tuple[int, int]: ...
    def signatures(self, records: Records) -> tuple[NDArray[np.uint64], NDArray[np.bool_]]: ...
    def band_keys(self, signatures: NDArray[np.uint64]) -> NDArray[np.uint64]: ...

@final
class TextJoin:
    @staticmethod
    def sample(records: int, options: Options) -> list[int]: ...
    def __new__(
        cls, records: tuple[int, int | None], sample: Sequence[str], options: Options
    ) -> Self: ...
    def choices(self) -> tuple[str | None, str, tuple[int, int] | None]: ...
    def sign(
        self, texts: Records
    ) -> tuple[NDArray[np.uintp], NDArray[np.uint8], NDArray[np.uint64], NDArray[np.uint8]]: ...
    def filter(
        self, tiles: NDArray[np.uint64], seconds: NDArray[np.bool_], sketches: bytes
    ) -> tuple[NDArray[np.uintp], NDArray[np.uintp]]: ...
    def verify(
        self, texts: Records, all: bool
    ) -> tuple[NDArray[np.uintp], NDArray[np.float64]]: ...
    @staticmethod
    def thin(a: NDArray[np.uint32], b: NDArray[np.uint32]) -> NDArray[np.uintp]: ...
    @staticmethod
    def roots(a: NDArray[np.uint32], b: NDArray[np.uint32]) -> NDArray[np.uint32]: ...

@final
class ContainmentJoin:
    @staticmethod
    def sample(contained: int) -> list[int]: ...
    def __new__(cls, threshold: float, sample: Sequence[str], options: Options) -> Self: ...
    def choices(self) -> tuple[str, bool]: ...
    def warning(self, texts: int) -> str: ...
    def count_too_short(self, texts: Records) -> int: ...
    def pairs(
        self, contained: Records, containers: Records, only_first: bool
    ) -> tuple[Ids, Ids, Scores]: ...

def numbers_are(
    metric: str | None,
) -> Literal["tokens", "bits", "coordinates", "weights"] | None: ...
def pairs(
    records: Records,
    against: Records | None,
    k: int | None,
    blocks: NDArray[np.uint32] | None,
    options: Options,
) -> tuple[Ids, Ids, Scores]: ...
def dedup(
    records: Records,
    blocks: NDArray[np.uint32] | None,
    keep: str | NDArray[np.uint32] | None,
    options: Options,
) -> Ids: ...
def dedup_against(
    other: Records, records: Records, blocks: NDArray[np.uint32] | None, options: Options
) -> tuple[Ids, Ids, Scores]: ...
