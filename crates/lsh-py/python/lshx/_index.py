"""A searchable collection that can grow, shrink and be stored."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from os import PathLike, fspath
from typing import Any, Self, TypeAlias, Unpack
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._batch import Batch, naming_rows
from ._collection import Collection
from ._ids import as_names, ids_or_names
from ._join import threshold_or_default
from ._notes import warn
from ._reading import check_options, read, read_one
from ._request import Request, only_reading, settle_text_options, split
from ._sources import recognise
from ._types import BuildOptions, Data, Distance, Ids, Labels, ReadingOptions, Scores

# Integers are ids, and other values are names.
Chosen: TypeAlias = ArrayLike | Iterable[Any]
_Numbering: TypeAlias = tuple[NDArray[np.uint64] | None, int, list[str] | None]

_NOT_SETS = "this index holds texts, which token sets never match; give texts"

# The arrays that `find` returned, by identity: their integers are ids for certain.
_FOUND: WeakValueDictionary[int, Ids] = WeakValueDictionary()
# So many ids of `among` are looked up as names, since all would take longer than the search.
_MOST_LOOKED_UP = 64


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
        names: Iterable[Any] | None = None,
        sample_queries: Data | None = None,
        **options: Unpack[BuildOptions],
    ) -> Self:
        """Indexes `data`, by default under cosine for vectors and jaccard for texts and sets.

        A `threshold` or `radius` tunes the index for range queries like it. `names` gives each
        record a name as well as its id, and so does the column `id` of a table or a file. Recall is
        calibrated on `sample_queries` if there are any.
        """
        given, rest = split(options)
        for idle in rest.keys() & {"recall", "transitive"}:
            warn(f"{idle}= has no effect on an index; each query names its own recall")
        settings = _native.Options(metric=metric, threshold=threshold, radius=radius, **rest)
        request = Request(given, metric, settings, "index", rest.get("threads"))
        ours, sample = _read_with_sample(data, sample_queries, request)
        settings = settle_text_options(ours.suited(settings), rest, ours.batch.records)
        batch, numbering = _numbered(ours, names, given)
        with naming_rows(batch.rows):
            native = _native.Index.build(batch.records, numbering, sample, settings, ours.columns)
        return cls(native)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Maps a file written by `save` or by `lsh build`."""
        with _naming_file(path):
            return cls(_native.Index.load(path))

    def save(self, path: str | PathLike[str]) -> None:
        """Writes one file atomically: only the changes, if the index was loaded from it."""
        with _naming_file(path):
            self._native.save(path)

    def search(
        self,
        queries: Data,
        k: int = 10,
        recall: float = 0.9,
        *,
        among: Chosen | None = None,
        guaranteed: bool = False,
        threads: int | None = None,
        **reading: Unpack[ReadingOptions],
    ) -> tuple[Ids, Scores]:
        """The ids and scores of the k nearest records: a row for each query, best first.

        There are at most `len(self)` columns. A query with fewer results, such as a null, has its
        row filled out with -1 and NaN. `among` lists the only ids that may be returned.
        """
        if k < 1:
            raise ValueError(f"k must be at least 1, not {k}")
        width = min(k, len(self))
        query = _native.Search(
            k=max(width, 1), recall=recall, guaranteed=guaranteed, among=self._allowed(among)
        )
        batch = self._read(queries, only_reading(reading, "search"), threads).batch
        positions, found, found_scores = self._answer(batch, query, threads)
        rows = batch.original(positions)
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
        among: Chosen | None = None,
        guaranteed: bool = False,
        threads: int | None = None,
        **reading: Unpack[ReadingOptions],
    ) -> tuple[Labels, Ids, Scores]:
        """Every close record, as three arrays: query, id and score. Close is as for `pairs`.

        A query is its row, or its id if it has one.
        """
        query = _native.Search(
            threshold=threshold_or_default(threshold, radius, self.metric),
            radius=radius,
            recall=recall,
            guaranteed=guaranteed,
            among=self._allowed(among),
        )
        asking = self._read(queries, only_reading(reading, "range"), threads)
        positions, ids, scores = self._answer(asking.batch, query, threads)
        return asking.labels(positions), ids, scores

    def add(
        self,
        data: Data,
        *,
        names: Iterable[Any] | None = None,
        replace: bool = False,
        threads: int | None = None,
        **reading: Unpack[ReadingOptions],
    ) -> Ids:
        """Adds records and returns their ids. A null uses up an id but is not stored.

        With `replace`, any records that have the same names are removed in the same step.
        """
        given = only_reading(reading, "add")
        batch, numbering = _numbered(self._read(data, given, threads), names, given)
        if self._takes_texts(batch):
            if len(self):
                raise TypeError(_NOT_SETS)
            self._native.forget_shingle()
            self.__dict__.pop("_options", None)
        with naming_rows(batch.rows):
            first = self._native.add(batch.records, numbering, replace, threads)
        return np.arange(first, first + batch.length)

    def remove(self, ids: Chosen, *, threads: int | None = None) -> None:
        """Removes records by their ids or names. An unknown one raises KeyError, and none goes."""
        self._native.remove(self._ids(ids, look_up=len(self)).tolist(), threads)

    def compact(self, *, threads: int | None = None) -> None:
        """Builds the index again with nothing left of removed records. Ids and names stay."""
        self._native.compact(threads)

    def names(self, ids: Chosen) -> list[str]:
        """The name of each record, which is its id in decimal if the index has no names."""
        return self._native.names(self._ids(ids).tolist())

    def find(self, names: Iterable[Any]) -> Ids:
        """The id of each name."""
        ids = np.array(self._native.find(as_names(names)), np.int64)
        _FOUND[id(ids)] = ids
        return ids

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

    @cached_property
    def _options(self) -> _native.Options:
        return self._native.options()

    @cached_property
    def _columns(self) -> tuple[str, ...]:
        return tuple(self._native.fields())

    def _read(self, data: Data, given: Mapping[str, Any], threads: int | None) -> Collection:
        request = Request(given, self.metric, self._options, "records", threads, like=self._columns)
        return read_one(data, request)

    def _takes_texts(self, batch: Batch) -> bool:
        """Whether these are token sets, and the index cuts texts into shingles."""
        return batch.records.are_sets() and self._options.has_shingle()

    def _answer(
        self, batch: Batch, query: _native.Search, threads: int | None
    ) -> tuple[Ids, Ids, Scores]:
        if batch.count == 0:
            # With no record to go by, the batch may not be of the index's kind.
            return np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
        is_in_doubt = self._takes_texts(batch) and len(self) > 0
        with naming_rows(batch.rows):
            positions, ids, scores = self._native.search(batch.records, query, threads)
        # An index from an earlier release can have a shingle and hold token sets, as a match shows.
        if is_in_doubt and not scores.any():
            raise TypeError(_NOT_SETS)
        return positions, ids, scores

    def _ids(self, chosen: Chosen, look_up: int = 0) -> NDArray[np.uint64]:
        """Warns if one of up to `look_up` integers is also the name of another record."""
        ids = ids_or_names(chosen)
        if isinstance(ids, list):
            return np.array(self._native.find(ids), np.uint64)
        if look_up and id(chosen) not in _FOUND:
            numbers = ids[:: len(ids) // (look_up + 1) + 1].tolist()
            if (number := next(filter(self._names_another, numbers), None)) is not None:
                warn(
                    f"{number} is taken as an id, but is also the name of another record; "
                    "give find(names) for names, or names(ids) for ids"
                )
        return ids

    def _names_another(self, number: int) -> bool:
        with suppress(KeyError, TypeError, ValueError):
            return self._native.find([str(number)]) != [number]
        return False

    def _allowed(self, among: Chosen | None) -> NDArray[np.uint64] | None:
        return None if among is None else np.sort(self._ids(among, _MOST_LOOKED_UP))


@contextmanager
def _naming_file(path: str | PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno is not None:
            error.filename = fspath(path)
        raise


def _read_with_sample(
    data: Data, sample_queries: Data | None, request: Request
) -> tuple[Collection, _native.Records | None]:
    if sample_queries is None:
        return read_one(data, request), None
    asking = dataclasses.replace(request, purpose="records")
    source = other = recognise(data, request)
    if sample_queries is not data:
        asking = asking.without(["id"])
        other = recognise(sample_queries, asking)
    check_options(request, [source, other])
    ours = read(source, request)
    sample = read(other, dataclasses.replace(asking, like=ours.columns))
    ours.check_alike(sample)
    return ours, sample.batch.records


def _numbered(
    records: Collection, names: Iterable[Any] | None, given: Mapping[str, Any]
) -> tuple[Batch, _Numbering]:
    """What an index takes: the records that use up ids, and their places or their names."""
    batch = records.batch
    if names is not None and "id" in given:
        raise TypeError("give names= or id=, not both")
    if isinstance(names, set | frozenset) and len(names) > 1:
        raise TypeError("names must be in the order of the records, which a set has not")
    if names is None and not records.is_named:
        if batch.rows is None:
            return batch, (None, 0, None)
        trailing_nulls = batch.length - 1 - int(batch.rows.max(initial=-1))
        return batch, (batch.rows.astype(np.uint64), trailing_nulls, None)
    if names is None and records.ids is None:
        listed = records.labels(np.arange(batch.count)).tolist()
        return Batch(batch.records, batch.count), (None, 0, listed)
    listed = as_names(records.ids if names is None else names)
    if batch.rows is None:
        return batch, (None, 0, listed)
    if len(listed) != batch.length:
        raise ValueError(f"{batch.length} records have {len(listed)} names")
    # As in the command, a record that was skipped is gone, and a null text is a blank one.
    if given.get("skip_bad"):
        return Batch(batch.records, batch.count), (None, 0, [listed[row] for row in batch.rows])
    present = batch.spread(np.ones(batch.count, bool), into=np.zeros(batch.length, bool))
    return Batch(batch.records.with_blanks(present.tolist()), batch.length), (None, 0, listed)
