"""What runs on the executors: Arrow batches in, the Rust stages, Arrow batches out."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .. import _native
from .._data import convert

Batches = Iterator[pa.RecordBatch]
Options = dict[str, Any]


def plan(options: Options, records: int, batches: Batches) -> Batches:
    """From the sample's `position` and `text`, sorted, the planner's choices or its `refusal`."""
    sample = [text for batch in batches for text in batch["text"].to_pylist()]
    try:
        choices = _native.TextJoin(records, sample, _native.Options(**options)).choices()
        reply = dict(zip(("shingle", "structure", "banding"), choices, strict=True))
    except ValueError as error:
        reply = {"refusal": str(error)}
    yield pa.record_batch({"reply": [json.dumps(reply)]})


def planned(options: Options) -> _native.TextJoin:
    return _native.TextJoin(0, [], _native.Options(**options))


def sign(options: Options, batches: Batches) -> Batches:
    """From `id` and `text`, the `id`, `fingerprint`, `buckets` and `sketch` of all but blanks."""
    join = planned(options)
    for batch in batches:
        rows, fingerprints, buckets, sketches = join.sign(convert(batch["text"], "jaccard").records)
        if count := len(rows):
            bounds = np.arange(count + 1, dtype=np.int32) * (len(buckets) // count)
            yield pa.record_batch(
                {
                    "id": batch["id"].take(rows),
                    "fingerprint": _binary(fingerprints, count),
                    "buckets": pa.ListArray.from_arrays(bounds, buckets.view(np.int64)),
                    "sketch": _binary(sketches, count),
                }
            )


def candidates(options: Options, batches: Batches) -> Batches:
    """From `tile`, `second`, `id` and `sketch`, sorted, the pairs `a` and `b` worth verifying."""
    join = planned(options)
    for batch in _whole_tiles(batches):
        seconds = batch["second"].to_numpy(zero_copy_only=False)
        sketches = b"".join(batch["sketch"].to_pylist())
        a, b = join.filter(batch["tile"].to_numpy().view(np.uint64), seconds, sketches)
        yield pa.record_batch({"a": batch["id"].take(a), "b": batch["id"].take(b)})


def verify(options: Options, batches: Batches) -> Batches:
    """From `a`, `b` and their texts `one` and `other`, the close pairs `a`, `b`, `score`."""
    join = planned(options)
    for batch in batches:
        texts = pa.chunked_array([batch["one"], batch["other"]])
        rows, scores = join.verify(convert(texts, "jaccard").records)
        yield batch.select(["a", "b"]).take(rows).append_column("score", pa.array(scores))


def thin(_: Options, batches: Batches) -> Batches:
    """From all close pairs `a`, `b`, `score`, sorted, those in which a kept `a` drops `b`."""
    if held := list(batches):
        pairs = pa.Table.from_batches(held)
        ends = pa.concat_arrays(pairs["a"].chunks + pairs["b"].chunks).dictionary_encode()
        a, b = np.split(ends.indices.to_numpy().astype(np.uint32), 2)
        yield from pairs.take(_native.TextJoin.thin(a, b)).to_batches()


def _binary(values: NDArray[np.uint8], count: int) -> pa.Array:
    kind = pa.binary(len(values) // count)
    return pa.Array.from_buffers(kind, count, [None, pa.py_buffer(values)]).cast(pa.binary())


def _whole_tiles(batches: Batches) -> Batches:
    """Cuts the batches anew, so that no tile lies in two."""
    rest: list[pa.RecordBatch] = []
    for batch in batches:
        if batch.num_rows:
            joined = pa.concat_batches([*rest, batch])
            tiles = joined["tile"].to_numpy()
            last = int(np.searchsorted(tiles, tiles[-1]))
            rest = [joined.slice(last)]
            yield joined.slice(0, last)
    yield from rest
