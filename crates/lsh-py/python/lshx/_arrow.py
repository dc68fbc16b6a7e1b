"""Arrow columns, which pandas and Polars export too. Their text is read where it lies."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ._batch import Batch, naming_rows
from ._lists import from_list
from ._matrices import from_array
from ._native import Records, numbers_are
from ._types import Data, Metric

# A string view holds a text of up to 12 bytes itself, after the length.
_VIEW_BYTES, _LENGTH_BYTES, _MOST_INLINE = 16, 4, 12

# Before pyarrow 16, only tables are taken as streams, and there are no string views.
_TAKES_STREAMS = hasattr(pa.ChunkedArray, "_import_from_c_capsule")

Buffers = list[NDArray[np.uint8]]


def as_column(data: Data) -> pa.ChunkedArray:
    """The column of any library that exports one."""
    if isinstance(data, pa.ChunkedArray):
        return data
    if hasattr(data, "__arrow_c_stream__") and _TAKES_STREAMS and not hasattr(data, "iloc"):
        return pa.chunked_array(data)
    if not isinstance(data, pa.Array):
        data = data.to_arrow() if hasattr(type(data), "to_arrow") else pa.array(data)
    return data if isinstance(data, pa.ChunkedArray) else pa.chunked_array([data])


def from_column(data: Data, metric: Metric | None) -> Batch:
    """A column that holds neither texts nor vectors is read as a list of Python objects."""
    column = as_column(data)
    chunks = [chunk for chunk in column.chunks if len(chunk)]
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    valid = np.asarray(column.is_valid(), dtype=bool)
    if valid.any() and str(kind) in ("string", "large_string", "string_view"):
        buffers: Buffers = []
        spans = np.concatenate([_spans(chunk, buffers) for chunk in chunks])[valid]
        return Batch(Records.spans(buffers, spans), len(spans)).without_nulls(valid)
    if valid.any() and _holds_vectors(column.type, metric):
        vectors = column.drop_null().combine_chunks()
        widths = np.asarray(vectors.value_lengths())
        if (widths == widths[0]).all():
            array = np.asarray(vectors.flatten()).reshape(len(vectors), widths[0])
            with naming_rows(np.flatnonzero(valid)):
                return from_array(array, metric).without_nulls(valid)
    if valid.any() and column.type in (pa.int64(), pa.uint64()) and numbers_are(metric) == "bits":
        return from_array(np.asarray(column.drop_null()), metric).without_nulls(valid)
    return from_list(column.to_pylist(), metric)


def _holds_vectors(kind: Any, metric: Metric | None) -> bool:
    if not isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType):
        return False
    # Lists of integers could be tokens too, unless the metric or a fixed length rules that out.
    is_settled = numbers_are(metric) != "weights" or isinstance(kind, pa.FixedSizeListType)
    integers = pa.types.is_integer(kind.value_type) and metric is not None and is_settled
    are_numbers = bool(integers or pa.types.is_floating(kind.value_type))
    return are_numbers and numbers_are(metric) != "tokens"


def _spans(chunk: Any, buffers: Buffers) -> NDArray[np.uintp]:
    """Appends the chunk's buffers, and gives each text's buffer, start and end."""
    if pa.types.is_dictionary(chunk.type):
        if chunk.null_count == len(chunk):
            return np.zeros((len(chunk), 3), np.uintp)
        words = np.asarray(chunk.indices.fill_null(0), np.intp)
        return _spans(chunk.dictionary, buffers).take(words, axis=0)
    first, rows = len(buffers), np.arange(chunk.offset, chunk.offset + len(chunk))
    _, layout, *contents = chunk.buffers()
    buffers.extend(np.frombuffer(buffer or b"", np.uint8) for buffer in (layout, *contents))
    if str(chunk.type) == "string_view":
        views = np.frombuffer(layout, np.int32, 4 * (rows[-1] + 1)).reshape(-1, 4)
        lengths, _, homes, offsets = views[chunk.offset :].astype(np.int64).T
        inline = lengths <= _MOST_INLINE
        homes = np.where(inline, first, first + 1 + homes)
        starts = np.where(inline, rows * _VIEW_BYTES + _LENGTH_BYTES, offsets)
        ends = starts + lengths
    else:
        width = np.int32 if chunk.type == pa.string() else np.int64
        offsets = np.frombuffer(layout, width, rows[-1] + 2)
        homes, starts, ends = np.full(len(rows), first + 1), offsets[rows], offsets[rows + 1]
    return np.column_stack([homes, starts, ends]).astype(np.uintp)
