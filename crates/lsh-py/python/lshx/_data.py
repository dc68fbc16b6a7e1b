"""Reads any column or matrix, without importing the libraries that it may come from."""

from collections.abc import Mapping, Set
from importlib.util import find_spec

import numpy as np

from ._batch import Batch
from ._lists import from_list
from ._matrices import from_array, from_sparse
from ._native import Records
from ._scalars import as_list, first_value
from ._types import Data, Distance


def convert(data: Data, metric: Distance | None) -> Batch:
    """The metric, if there is one, settles whether numbers are coordinates, bits or tokens."""
    if isinstance(data, str | bytes | Mapping | Set) and not is_sparse(data):
        raise TypeError(f"expected a list, array or column of records, not a {type(data).__name__}")
    if callable(metric):
        # Iterating over a data frame would give the names of its columns.
        objects = list(np.asarray(data) if hasattr(data, "columns") else data)
        return Batch(Records.objects(objects), len(objects))
    if metric == "precomputed":
        if is_sparse(data) or np.ndim(data) != 2 or np.ma.is_masked(data):
            raise TypeError("precomputed distances must be a dense two-dimensional array")
        return Batch(Records.distances(np.asarray(data, np.float64)), len(data))
    if is_sparse(data):
        return from_sparse(data, metric)
    if not isinstance(data, np.ndarray):
        if type(data) is not list and _is_arrow(data):
            from ._arrow import from_column

            return from_column(data, metric)
        return from_list(as_list(data), metric)
    if data.dtype.kind in "OSUT" and data.shape[1:] == (1,):
        column = np.ma.asarray(data).reshape(len(data))
        data = column if isinstance(first_value(column), str | bytes) else data
    if data.ndim == 1 and data.dtype.kind == "S":
        # NumPy drops the zeros at the end of these, so they cannot be codes.
        data = data.astype(object) if metric != "hamming" else np.char.decode(data, "utf-8")
    if data.ndim == 1 and (data.dtype.kind in "OUT" or not data.size):
        return from_list(data.tolist(), metric)
    return from_array(data, metric)


def is_sparse(data: Data) -> bool:
    """Whether it is a SciPy matrix, some of which are mappings too."""
    return hasattr(type(data), "tocsr")


def exports_arrow(data: Data) -> bool:
    """Whether it has Arrow's interface, or is a column of a pyarrow or Polars older than that."""
    marks = ("__arrow_c_stream__", "__arrow_c_array__", "num_chunks", "to_arrow")
    return any(hasattr(type(data), mark) for mark in marks)


def _is_arrow(data: Data) -> bool:
    exports = exports_arrow(data)
    dtype = getattr(data, "dtype", None)
    if hasattr(data, "iloc"):
        # pandas would have to copy any other column to export it.
        exports = getattr(dtype, "storage", "").startswith("pyarrow")
    return exports and str(dtype) != "Object" and has_pyarrow()


def has_pyarrow() -> bool:
    """Whether it can be imported."""
    return find_spec("pyarrow") is not None
