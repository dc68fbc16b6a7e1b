"""NumPy arrays and SciPy matrices."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._batch import Batch
from ._native import Records, numbers_are
from ._types import Metric


def from_array(array: NDArray[Any], metric: Metric | None) -> Batch:
    """Vectors, or bit codes under Hamming distance, or sets of true columns under Jaccard."""
    _check(array)
    if np.ma.is_masked(array):
        raise ValueError("the array has masked values: fill them, or drop their rows")
    if numbers_are(metric) == "tokens":
        if array.dtype != np.bool_:
            raise TypeError(f"{metric} takes an array of bool, or a list of sets or strings")
        rows, columns = np.nonzero(array)
        bounds = np.searchsorted(rows, np.arange(len(array) + 1))
        records = Records.sparse(bounds.astype(np.uintp), columns.astype(np.uint32), None)
    elif numbers_are(metric) == "bits":
        if array.dtype not in (np.bool_, np.uint8):
            raise TypeError(f"{metric} takes an array of bool, or of uint8 that holds packed bits")
        codes = np.packbits(array, axis=1) if array.dtype == np.bool_ else array
        records = Records.bits(np.ascontiguousarray(codes))
    elif array.dtype in (np.float16, np.uint8, np.int8):
        narrow = np.require(array, None, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])
        records = Records.narrow(narrow.view(np.uint16) if array.dtype == np.float16 else narrow)
    else:
        records = Records.dense(_single_precision(array))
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
    values = None if numbers_are(metric) == "tokens" else _single_precision(matrix.data)
    bounds, columns = matrix.indptr.astype(np.uintp), matrix.indices.astype(np.uint32)
    if metric == "tfidf":
        counts = _counts(matrix.data)
        bounds = np.append(0, counts.cumsum())[bounds].astype(np.uintp)
        columns = columns.repeat(counts)
    return Batch(Records.sparse(bounds, columns, values), matrix.shape[0])


def _counts(values: NDArray[Any]) -> NDArray[np.int64]:
    """Each becomes that many tokens, so their sum is bounded."""
    values = values.astype(np.float64)
    if not (values >= 0).all() or values.sum() > 2**27 + 16 * len(values) or (values % 1).any():
        raise ValueError(
            "tfidf takes a sparse matrix of small, whole counts; "
            "for one that is already weighted, give metric='cosine'"
        )
    return values.astype(np.int64)


def _check(matrix: Any) -> None:
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"expected real numbers, or one column of text, not {matrix.dtype}")
    if matrix.ndim != 2:
        raise ValueError(f"expected two dimensions, with a record in each row, not {matrix.shape}")


def _single_precision(array: NDArray[Any]) -> NDArray[np.float32]:
    # What overflows becomes infinite, and is then refused with its row.
    with np.errstate(over="ignore"):
        return np.require(array, np.float32, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])
