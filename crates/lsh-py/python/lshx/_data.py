"""Recognises each kind of data, without importing the libraries that it may come from."""

import sys
from collections.abc import Mapping, Set
from importlib.util import find_spec
from itertools import chain, repeat
from typing import Any

import numpy as np

from ._batch import Batch, naming_rows
from ._matrices import from_array, from_sparse
from ._native import Records, numbers_are
from ._types import Data, Distance, Metric

# Each count becomes that many tokens.
_MOST_TOKENS = 2**24


def convert(data: Data, metric: Distance | None) -> Batch:
    """The metric, if there is one, settles whether numbers are coordinates, bits or tokens."""
    if isinstance(data, str | bytes | Mapping | Set):
        raise TypeError(f"expected a list, array or column of records, not a {type(data).__name__}")
    if callable(metric):
        # Iterating over a data frame would give the names of its columns.
        objects = list(np.asarray(data) if hasattr(data, "columns") else data)
        return Batch(Records.objects(objects), len(objects))
    if metric == "precomputed":
        if hasattr(data, "tocsr") or np.ndim(data) != 2:
            raise TypeError("precomputed distances must be a dense two-dimensional array")
        return Batch(Records.distances(np.asarray(data, np.float64)), len(data))
    if hasattr(data, "tocsr"):
        return from_sparse(data, metric)
    if isinstance(data, np.ndarray):
        if data.ndim == 1 and (data.dtype.kind in "OUT" or not data.size):
            return _from_list(data.tolist(), metric)
        return from_array(data, metric)
    if len(getattr(data, "shape", ())) > 1:
        return from_array(np.asarray(data), metric)
    if _is_arrow(data):
        from ._arrow import from_column

        return from_column(data, metric, _from_list)
    return _from_list(list(data), metric)


def _is_arrow(data: Data) -> bool:
    exports = hasattr(data, "__arrow_c_stream__") or hasattr(data, "__arrow_c_array__")
    # pandas would have to copy a column of Python objects to export it.
    holds_objects = getattr(getattr(data, "dtype", None), "kind", None) == "O" and (
        isinstance(data.dtype, np.dtype) or getattr(data.dtype, "storage", None) == "python"
    )
    return exports and not holds_objects and find_spec("pyarrow") is not None


def _from_list(rows: list[Any], metric: Metric | None) -> Batch:
    if rows and set(map(type, rows)) == {str}:
        return Batch(Records.strings(rows), len(rows))
    missing = getattr(sys.modules.get("pandas"), "NA", None)
    valid = [not (row is None or row is missing or _is_nan(row)) for row in rows]
    present = [row for row, is_valid in zip(rows, valid, strict=True) if is_valid]
    mask = np.array(valid, dtype=bool)
    with naming_rows(np.flatnonzero(mask)):
        return _from_present(present, metric).without_nulls(mask)


def _is_nan(row: object) -> bool:
    return isinstance(row, float) and np.isnan(row)


def _from_present(rows: list[Any], metric: Metric | None) -> Batch:
    if not rows and numbers_are(metric) == "coordinates":
        return from_array(np.empty((0, 1)), metric)
    if all(isinstance(row, str) for row in rows):
        return Batch(Records.strings(rows), len(rows))
    for row in rows:
        if isinstance(row, bytes) or not hasattr(row, "__len__"):
            kind = type(row).__name__
            raise TypeError(f"a record must be a str, a set of tokens or a vector, not {kind}")
    are_weights = numbers_are(metric) == "weights"
    if (are_weights or metric == "tfidf") and any(isinstance(row, Mapping) for row in rows):
        return Batch(Records.sets(list(map(_tokens, rows, range(len(rows))))), len(rows))
    token = next((token for row in rows for token in row), "")
    are_sets = isinstance(rows[0], Set) or isinstance(token, str | bytes)
    if numbers_are(metric) == "tokens" or are_sets:
        return Batch(Records.sets(rows), len(rows))
    if are_weights and isinstance(token, int | np.integer):
        if len(set(map(len, rows))) > 1:
            return Batch(Records.sets(rows), len(rows))
        raise TypeError(
            "equally long lists of integers could be tokens or vectors: "
            "give a collections.Counter of each list's tokens, or an array of the vectors"
        )
    if metric is None and isinstance(token, int | np.integer):
        raise TypeError(
            "lists of integers could be tokens or vectors: "
            "give metric='jaccard' for tokens, or the metric of the vectors"
        )
    for position, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise ValueError(f"row {position}: expected {len(rows[0])} values, found {len(row)}")
    return from_array(np.asarray(rows), metric)


def _tokens(row: Any, position: int) -> Any:
    """Each key of a mapping, as often as its value says."""
    if not isinstance(row, Mapping):
        return row
    if not all(isinstance(count, int | np.integer) and count >= 0 for count in row.values()):
        advice = "give other weights as a sparse matrix"
        raise ValueError(f"row {position}: counts must be integers of 0 or more; {advice}")
    if sum(map(int, row.values())) > _MOST_TOKENS:
        advice = "give such counts as a sparse matrix"
        raise ValueError(f"row {position}: the counts add up to over {_MOST_TOKENS}; {advice}")
    return chain.from_iterable(map(repeat, row.keys(), row.values()))
