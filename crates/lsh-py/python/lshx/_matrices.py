"""NumPy arrays and SciPy matrices."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._batch import Batch, naming_rows
from ._native import Records, numbers_are
from ._notes import warn
from ._scalars import NUMBERS, is_null
from ._types import Metric

# A 32-bit float holds every whole number up to this.
_MOST_EXACT = 2**24


def from_array(array: NDArray[Any], metric: Metric | None) -> Batch:
    """Vectors, or bit codes under Hamming distance, or sets of true columns under Jaccard."""
    if np.ma.is_masked(array):
        return _from_masked(array, metric)
    array = np.asarray(array)
    if array.dtype == object and array.ndim == 2:
        array = as_numbers(array)
    if numbers_are(metric) == "bits":
        return Batch(Records.bits(np.ascontiguousarray(_codes(array))), len(array))
    _check(array)
    if numbers_are(metric) == "tokens":
        if array.dtype != np.bool_:
            raise TypeError(f"{metric} takes an array of bool, or a list of sets or strings")
        rows, columns = np.nonzero(array)
        bounds = np.searchsorted(rows, np.arange(len(array) + 1))
        records, _ = Records.sparse(bounds.astype(np.uintp), columns.astype(np.uint32), None, None)
    elif array.dtype in (np.float16, np.uint8, np.int8):
        narrow = np.require(array, None, ["C_CONTIGUOUS", "ALIGNED"])
        records = Records.narrow(narrow.view(np.uint16) if array.dtype == np.float16 else narrow)
    elif _fits_single_precision(array):
        records = Records.dense(np.require(array, np.float32, ["C_CONTIGUOUS", "ALIGNED"]))
    else:
        records, warning = Records.rounded(_double_precision(array))
        warn(warning)
    return Batch(records, len(array))


def from_sparse(matrix: Any, metric: Metric | None) -> Batch:
    """Sparse vectors, or the sets of their non-zero columns under Jaccard, or counts."""
    _check(matrix)
    if matrix.shape[1] > 2**32:
        raise ValueError(f"a sparse matrix can have at most 2**32 columns, not {matrix.shape[1]}")
    matrix = matrix.tocsr()
    if not (matrix.has_canonical_format and matrix.data.all()):
        matrix = matrix.copy()
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    are_sets = numbers_are(metric) == "tokens" and metric != "tfidf"
    values = None if are_sets else np.ascontiguousarray(_double_precision(matrix.data))
    bounds, columns = matrix.indptr.astype(np.uintp), matrix.indices.astype(np.uint32)
    records, warning = Records.sparse(bounds, columns, values, metric)
    warn(warning)
    return Batch(records, matrix.shape[0])


def as_numbers(array: NDArray[Any]) -> NDArray[Any]:
    """Numbers held as objects, in an array of their own type. A null becomes NaN."""
    if array.dtype != object:
        return array
    values = array.ravel().tolist()
    if not all(issubclass(kind, NUMBERS) for kind in set(map(type, values))):
        values = [np.nan if is_null(value) else value for value in values]
    for at, value in enumerate(values):
        if not isinstance(value, NUMBERS):
            row, kind = at // (array.size // len(array)), type(value).__name__
            raise TypeError(f"row {row}: expected real numbers, or one column of text, not {kind}")
    numbers = np.array(values).reshape(array.shape)
    return numbers.astype(np.float64) if numbers.dtype == object else numbers


def _from_masked(array: NDArray[Any], metric: Metric | None) -> Batch:
    """A row that is all masked is a null."""
    mask = np.ma.getmaskarray(array).reshape(len(array), -1)
    valid = np.asarray(~mask.all(axis=1))
    if (partly := valid & mask.any(axis=1)).any():
        advice = "fill them, or mask the whole row"
        raise ValueError(f"row {partly.argmax()}: some of its values are masked; {advice}")
    with naming_rows(np.flatnonzero(valid)):
        return from_array(np.ma.getdata(array)[valid], metric).without_nulls(valid)


def _codes(array: NDArray[Any]) -> NDArray[np.uint8]:
    kind, size = array.dtype.kind, array.dtype.itemsize
    if kind in "iu" and size >= 4 and array.shape[1:] in ((), (1,)) and array.ndim:
        # As in the command, a hash has 64 bits whatever its type.
        return array.reshape(-1, 1).astype(f"u{size}").astype("<u8").view(np.uint8)
    _check(array)
    if kind in "if" and _are_signs(array):
        return np.packbits(array > 0, axis=1)
    if kind == "u" or array.dtype == np.int8:
        return np.ascontiguousarray(array, array.dtype.newbyteorder("<")).view(np.uint8)
    if kind != "b" and (others := ((array != 0) & (array != 1)).any(axis=1)).any():
        raise TypeError(
            f"row {others.argmax()}: hamming takes zeros and ones, -1 and 1, unsigned integers "
            "that hold packed bits, or one integer hash for each record"
        )
    return np.packbits(array.astype(bool, copy=False), axis=1)


def _are_signs(array: NDArray[Any]) -> bool:
    """Whether it holds -1 and 1 alone, as packed bytes would not."""
    has_signs = all((np.abs(rows) == 1).all() for rows in (array[:1], array))
    return has_signs and array.shape[1] > 1 and bool((array < 0).any())


def _check(matrix: Any) -> None:
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"expected real numbers, or one column of text, not {matrix.dtype}")
    if matrix.ndim != 2:
        raise ValueError(f"expected two dimensions, with a record in each row, not {matrix.shape}")


def _fits_single_precision(array: NDArray[Any]) -> bool:
    if np.can_cast(array.dtype, np.float32) or array.dtype.kind == "f":
        return array.dtype.itemsize <= 4
    return int(array.min(initial=0)) >= -_MOST_EXACT and int(array.max(initial=0)) <= _MOST_EXACT


def _double_precision(array: NDArray[Any]) -> NDArray[np.float64]:
    # What overflows becomes infinite, and is then refused with its row.
    with np.errstate(over="ignore"):
        return np.require(array, np.float64, ["ALIGNED"])
