"""What runs on the executors: Arrow batches in, the Rust stages, Arrow batches out."""

import codecs
import json
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .. import _native
from .._data import convert

Batches = Iterator[pa.RecordBatch]
Options = dict[str, Any]

# What one task holds of pairs, and of records in a containment join.
PAIRS_AT_ONCE = 2_000_000
BYTES_AT_ONCE = 128 << 20


def plan(options: Options, sizes: tuple[int, int | None], batches: Batches) -> Batches:
    """From the sample's `position` and `text`, sorted, the planner's choices or its `refusal`."""
    sample = [text for batch in batches for text in _utf8(batch["text"]).to_pylist()]
    reply: Options
    try:
        if options["metric"] == "containment":
            shingle, splits = containment(options, sample).choices()
            reply = {"shingle": shingle, "split_punctuation": splits}
        else:
            choices = _native.TextJoin(sizes, sample, _native.Options(**options)).choices()
            reply = dict(zip(("shingle", "structure", "banding"), choices, strict=True))
    except ValueError as error:
        reply = {"refusal": str(error)}
    yield pa.record_batch({"reply": [json.dumps(reply)]})


def planned(options: Options) -> _native.TextJoin:
    return _native.TextJoin((0, None), [], _native.Options(**options))


def containment(options: Options, sample: list[str] | None = None) -> _native.ContainmentJoin:
    return _native.ContainmentJoin(options["threshold"], sample or [], _native.Options(**options))


def sign(options: Options, batches: Batches) -> Batches:
    """Replaces `text` with `fingerprint`, `buckets` and `sketch`, and leaves out the blanks."""
    join = planned(options)
    for batch in batches:
        rows, fingerprints, buckets, sketches = join.sign(_records(batch["text"]))
        if count := len(rows):
            bounds = np.arange(count + 1, dtype=np.int32) * (len(buckets) // count)
            carried = {
                name: batch[name].take(rows) for name in batch.column_names if name != "text"
            }
            yield pa.record_batch(
                {
                    **carried,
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


def verify(options: Options, batches: Batches, all: bool = False) -> Batches:
    """From `a`, `b` and their texts `one` and `other`, the close pairs `a`, `b`, `score`."""
    join = planned(options)
    for batch in batches:
        rows, scores = join.verify(_records(pa.chunked_array([batch["one"], batch["other"]])), all)
        yield batch.select(["a", "b"]).take(rows).append_column("score", pa.array(scores))


def similarities(options: Options, batches: Batches) -> Batches:
    """Like `verify`, whether the pairs are close or not."""
    return verify(options, batches, all=True)


def thin(_: Options, batches: Batches) -> Batches:
    """From close pairs `a`, `b`, `score`, best `a` first, those in which a kept `a` drops `b`."""
    dropped: list[pa.Array] = []
    for pairs in _gather(batches, lambda batch: batch.num_rows, PAIRS_AT_ONCE):
        if dropped:
            gone = pa.concat_arrays(dropped)
            pairs = pairs.filter(pc.invert(pc.or_(*(pc.is_in(pairs[end], gone) for end in "ab"))))
        if pairs.num_rows:
            drops = pairs.take(_native.TextJoin.thin(*_numbered(pairs)[1]))
            dropped += drops["b"].chunks
            yield from drops.to_batches()


def roots(_: Options, batches: Batches) -> Batches:
    """From all pairs `a`, `b`, each `id`, with one of its `component` as the name of that."""
    if held := list(batches):
        ids, ends = _numbered(pa.Table.from_batches(held))
        yield pa.record_batch({"id": ids, "component": ids.take(_native.TextJoin.roots(*ends))})


def too_short(options: Options, batches: Batches) -> Batches:
    """From `text`, counts of the `texts` that are shorter than a shingle."""
    join = containment(options)
    for batch in batches:
        yield pa.record_batch({"texts": [join.count_too_short(_records(batch["text"]))]})


def contain(
    held: pa.Table, is_held_inside: bool, only_first: bool, options: Options, batches: Batches
) -> Batches:
    """From `id` and `text`, which `held` has too, the pairs `a`, `b`, `score` with a inside b."""
    join = containment(options)
    for piece in _gather(batches, lambda batch: batch.nbytes, BYTES_AT_ONCE):
        inner, outer = (held, piece) if is_held_inside else (piece, held)
        inner = inner.sort_by("id") if only_first else inner
        a, b, scores = join.pairs(_records(inner["text"]), _records(outer["text"]), only_first)
        pairs = pa.table({"a": inner["id"].take(a), "b": outer["id"].take(b), "score": scores})
        yield from pairs.to_batches(PAIRS_AT_ONCE)


def _records(texts: Any) -> _native.Records:
    return convert(_utf8(texts), "jaccard").records


def _utf8(texts: Any) -> Any:
    """Spark's strings can hold any bytes. Replacing the invalid ones would make them all equal."""
    try:
        texts.validate(full=True)
    except pa.ArrowInvalid:
        codecs.register_error(__name__, _windows_1252)
        raw = texts.cast(pa.large_binary()).to_pylist()
        return pa.array([text.decode(errors=__name__) for text in raw], pa.large_string())
    return texts


def _windows_1252(error: Any) -> tuple[str, int]:
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


def _numbered(pairs: pa.Table) -> tuple[pa.Array, list[NDArray[np.uint32]]]:
    """The distinct ids, and the places among them of `a` and of `b`."""
    ends = pa.concat_arrays(pairs["a"].chunks + pairs["b"].chunks).dictionary_encode()
    return ends.dictionary, np.split(ends.indices.to_numpy().astype(np.uint32), 2)


def _gather(
    batches: Batches, size: Callable[[pa.RecordBatch], int], enough: int
) -> Iterator[pa.Table]:
    held, total = [], 0
    for batch in batches:
        held.append(batch)
        if (total := total + size(batch)) >= enough:
            yield pa.Table.from_batches(held)
            held, total = [], 0
    if held:
        yield pa.Table.from_batches(held)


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
