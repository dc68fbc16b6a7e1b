"""A searchable collection that can grow, shrink and be stored."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike, fspath
from typing import Self, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._batch import Batch, naming_rows
from ._data import convert
from ._join import threshold_or_default
from ._types import Data, Distance, Ids, Options, Scores


class Index:
    """Answers nearest-neighbour and range queries at any recall. Threads can share it.

    A record's id is its row, counted on through every `add`. Ids never shift.
    """

    def __init__(self, native: _native.Index) -> None:
        """Use `build` or `load`."""
        if not isinstance(native, _native.Index):
            raise TypeError("use Index.build(data) or Index.load(path)")
        self._native = native

    @classmethod
    def build(
        cls,
        data: Data,
        metric: Distance | None = None,
        *,
        threshold: float | None = None,
        radius: float | None = None,
        names: Iterable[str] | None = None,
        sample_queries: Data | None = None,
        **options: Unpack[Options],
    ) -> Self:
        """Indexes `data`, by default under cosine for vectors and jaccard for texts and sets.

        A `threshold` or `radius` tunes the index for range queries like it. `names` gives each
        record a name as well as its id. Recall is calibrated on `sample_queries` if there are any.
        """
        settings = _native.Options(metric=metric, threshold=threshold, radius=radius, **options)
        batch = convert(data, metric)
        sample = None if sample_queries is None else convert(sample_queries, metric).records
        with naming_rows(batch.rows):
            native = _native.Index.build(batch.records, _numbering(batch, names), sample, settings)
        return cls(native)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Maps a file written by `save` or by `lsh build`."""
        with _naming_file(path):
            return cls(_native.Index.load(path))

    def save(self, path: str | PathLike[str]) -> None:
        """Writes one file, replacing any old one atomically."""
        with _naming_file(path):
            self._native.save(path)

    def search(
        self,
        queries: Data,
        k: int = 10,
        recall: float = 0.9,
        *,
        among: ArrayLike | None = None,
        guaranteed: bool = False,
        threads: int | None = None,
    ) -> tuple[Ids, Scores]:
        """The ids and scores of the k nearest records: a row for each query, best first.

        There are at most `len(self)` columns. A query with fewer results, such as a null, has its
        row filled out with -1 and NaN. `among` lists the only ids that may be returned.
        """
        if k < 1:
            raise ValueError(f"k must be at least 1, not {k}")
        width = min(k, len(self))
        query = _native.Search(
            k=max(width, 1), recall=recall, guaranteed=guaranteed, among=_allowed(among)
        )
        batch = convert(queries, self.metric)
        rows, found, found_scores = self._answer(batch, query, threads)
        ranks = np.arange(len(rows)) - np.searchsorted(rows, rows)
        # Another thread may have added to an index that was empty.
        shape = (batch.length, max(width, min(len(rows), 1)))
        ids, scores = np.full(shape, -1, np.int64), np.full(shape, np.nan)
        ids[rows, ranks], scores[rows, ranks] = found, found_scores
        return ids, scores

    def range(
        self,
        queries: Data,
        threshold: float | None = None,
        recall: float = 0.99,
        *,
        radius: float | None = None,
        among: ArrayLike | None = None,
        guaranteed: bool = False,
        threads: int | None = None,
    ) -> tuple[Ids, Ids, Scores]:
        """Every close record, as three arrays: query, id and score. Close is as for `pairs`."""
        query = _native.Search(
            threshold=threshold_or_default(threshold, radius, self.metric),
            radius=radius,
            recall=recall,
            guaranteed=guaranteed,
            among=_allowed(among),
        )
        return self._answer(convert(queries, self.metric), query, threads)

    def add(
        self, data: Data, *, names: Iterable[str] | None = None, threads: int | None = None
    ) -> Ids:
        """Adds records and returns their ids. A null uses up an id but is not stored."""
        batch = convert(data, self.metric)
        with naming_rows(batch.rows):
            first = self._native.add(batch.records, _numbering(batch, names), threads)
        return np.arange(first, first + batch.length)

    def remove(self, ids: ArrayLike, *, threads: int | None = None) -> None:
        """Removes records. An unknown id raises KeyError, and nothing is removed."""
        self._native.remove(_ids(ids).tolist(), threads)

    def names(self, ids: ArrayLike) -> list[str]:
        """The name of each record, which is its id in decimal if the index has no names."""
        return self._native.names(_ids(ids).tolist())

    def find(self, names: Iterable[str]) -> Ids:
        """The id of each name."""
        return np.array(self._native.find(_names(names)), np.int64)

    @property
    def metric(self) -> Distance:
        """How records are compared."""
        return self._native.metric()

    @property
    def plan(self) -> str:
        """What was chosen, and whether its recall is exact, guaranteed or calibrated."""
        return self._native.plan()

    def __len__(self) -> int:
        return len(self._native)

    def __repr__(self) -> str:
        return f"<lshx.Index of {len(self)} records: {self.plan}>"

    def __getstate__(self) -> bytes:
        return self._native.to_bytes()

    def __setstate__(self, stored: bytes) -> None:
        self._native = _native.Index.from_bytes(stored)

    def _answer(
        self, batch: Batch, query: _native.Search, threads: int | None
    ) -> tuple[Ids, Ids, Scores]:
        if batch.length == 0 or (batch.rows is not None and batch.rows.size == 0):
            # With no record to go by, the batch may not be of the index's kind.
            return np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
        with naming_rows(batch.rows):
            positions, ids, scores = self._native.search(batch.records, query, threads)
        return batch.original(positions), ids, scores


@contextmanager
def _naming_file(path: str | PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno is not None:
            error.filename = fspath(path)
        raise


def _numbering(
    batch: Batch, names: Iterable[str] | None
) -> tuple[NDArray[np.uint64] | None, int, list[str] | None]:
    listed = None if names is None else _names(names)
    if batch.rows is None:
        return None, 0, listed
    trailing_nulls = batch.length - 1 - int(batch.rows.max(initial=-1))
    return batch.rows.astype(np.uint64), trailing_nulls, listed


def _names(names: Iterable[str]) -> list[str]:
    if isinstance(names, str):
        raise TypeError("expected a list of names, not a str")
    return list(names)


def _ids(ids: ArrayLike) -> NDArray[np.uint64]:
    array = np.ravel(ids)
    if array.size and array.dtype.kind not in "iu":
        raise TypeError(f"ids must be integers, not {array.dtype}")
    if (array < 0).any():
        raise KeyError(f"the index has no record with the id {array.min()}")
    return array.astype(np.uint64)


def _allowed(among: ArrayLike | None) -> NDArray[np.uint64] | None:
    return None if among is None else np.sort(_ids(among))
