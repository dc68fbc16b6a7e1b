"""Records that are Python objects: texts, tokens, counts, hashes and vectors."""

from collections import Counter
from collections.abc import Iterator, Mapping, Set
from itertools import chain, repeat
from typing import Any

import numpy as np

from ._batch import Batch, naming_rows
from ._matrices import from_array
from ._native import Records, numbers_are
from ._notes import warn
from ._scalars import NUMBERS, is_null
from ._types import Metric

# Each count becomes that many tokens.
_MOST_TOKENS = 2**24
# So many zeros and ones are no tokens that happen to repeat.
_FEWEST_FLAGS = 4
# A key that this share of the mappings have is like a field.
_USUAL = 0.9

_NEVER_NULL = {str, list, set, np.ndarray}
_BYTES = (bytes, bytearray, memoryview)
_INTEGERS = (int, np.integer)


def from_list(rows: list[Any], metric: Metric | None) -> Batch:
    """Nulls are left out, and the metric settles what the rest are where their type does not."""
    kinds = set(map(type, rows))
    if kinds == {str}:
        return _from_texts(rows)
    if rows and kinds <= {list, tuple, set, frozenset}:
        return _from_sequences(rows, metric)
    if any(hasattr(kind, "as_py") for kind in kinds):
        rows = [row.as_py() if hasattr(row, "as_py") else row for row in rows]
    if any(issubclass(kind, Iterator) for kind in kinds):
        rows = [list(row) if isinstance(row, Iterator) else row for row in rows]
    valid = [type(row) in _NEVER_NULL or not is_null(row) for row in rows]
    present = [row for row, is_valid in zip(rows, valid, strict=True) if is_valid]
    mask = np.array(valid, dtype=bool)
    with naming_rows(np.flatnonzero(mask)):
        return _from_present(present, metric).without_nulls(mask)


def are_tokens(rows: list[Mapping[Any, Any]], metric: Metric | None) -> bool:
    """Whether mappings have tokens for keys, as a Counter has, and not the names of fields."""
    if all(isinstance(row, Counter) for row in rows):
        return True
    kinds = {type(value) for row in rows for value in row.values()}
    if not all(issubclass(kind, (*NUMBERS, type(None))) for kind in kinds):
        takes_sets = metric is None or (numbers_are(metric) == "tokens" and metric != "tfidf")
        return takes_sets and _have_no_fields(rows, metric)
    if metric is None:
        return not _share_keys(rows)
    return numbers_are(metric) in ("tokens", "weights")


def are_counts(rows: list[Mapping[Any, Any]]) -> bool:
    """Whether all the values of these mappings could be numbers of occurrences."""
    return all(isinstance(it, _INTEGERS) and it >= 0 for row in rows for it in row.values())


def _have_no_fields(rows: list[Mapping[Any, Any]], metric: Metric | None) -> bool:
    """Whether the values only annotate the keys, as the tags or the positions of words do."""
    for value in chain.from_iterable(row.values() for row in rows):
        if isinstance(value, list | tuple | Set):
            if not all(isinstance(it, _INTEGERS) for it in value):
                return False
        elif " " in value if isinstance(value, str) else hasattr(value, "__len__"):
            return False
    if len(rows) == 1:
        are_lists = all(isinstance(value, list | tuple | Set) for value in rows[0].values())
        return metric is not None and len(rows[0]) > 1 and are_lists
    filled = [row for row in rows if row]
    return 2 * _usual_keys(filled) * len(filled) < sum(map(len, filled))


def _usual_keys(rows: list[Mapping[Any, Any]]) -> int:
    counts = Counter(chain.from_iterable(rows))
    return sum(count >= _USUAL * len(rows) for count in counts.values())


def _may_have_fields(rows: list[Mapping[Any, Any]], metric: Metric | None) -> bool:
    """Whether the caller may have meant the values of mappings whose keys are compared."""
    kinds = {type(value) for row in rows for value in row.values()} - {type(None)}
    if not all(issubclass(kind, NUMBERS) for kind in kinds):
        return True
    if metric is not None or len({value for row in rows for value in row.values()}) < 2:
        return False
    return not are_counts(rows) or _usual_keys([row for row in rows if row]) > 0


def _share_keys(rows: list[Mapping[Any, Any]]) -> bool:
    return len(rows) > 1 and all(row and row.keys() == rows[0].keys() for row in rows)


def _from_texts(texts: list[str]) -> Batch:
    try:
        return Batch(Records.strings(texts), len(texts))
    except UnicodeEncodeError as error:
        raise ValueError(f"row {texts.index(error.object)}: {error}") from None


def _from_present(rows: list[Any], metric: Metric | None) -> Batch:
    numbers = numbers_are(metric)
    if not rows and numbers == "coordinates":
        return from_array(np.empty((0, 1)), metric)
    if rows and numbers == "bits":
        if all(isinstance(row, _BYTES) for row in rows):
            _check_lengths(rows)
            return from_array(
                np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), -1), metric
            )
        if all(isinstance(row, _INTEGERS) and not isinstance(row, bool) for row in rows):
            return from_array(np.fromiter(map(_hash, rows, range(len(rows))), np.uint64), metric)
    if all(isinstance(row, str) for row in rows):
        return _from_texts(rows)
    if all(isinstance(row, (str, *_BYTES)) for row in rows):
        return _from_texts(list(map(_decoded, rows, range(len(rows)))))
    kinds = set(map(type, rows))
    if any(hasattr(kind, "tocsr") or hasattr(kind, "columns") for kind in kinds):
        raise TypeError("expected one table or matrix, not a list of them; concatenate them")
    if scalars := {kind for kind in kinds if not hasattr(kind, "__len__")}:
        position = next(at for at, row in enumerate(rows) if type(row) in scalars)
        expected, found = "a str, a set of tokens or a vector", type(rows[position]).__name__
        raise TypeError(f"row {position}: a record must be {expected}, not {found}")
    if any(issubclass(kind, Mapping) for kind in kinds):
        return _from_mappings(rows, [row for row in rows if isinstance(row, Mapping)], metric)
    return _from_sequences(rows, metric)


def _from_mappings(
    rows: list[Any], mappings: list[Mapping[Any, Any]], metric: Metric | None
) -> Batch:
    if not are_tokens(mappings, metric):
        raise TypeError("records that have fields cannot be mixed with others")
    if numbers_are(metric) == "weights" or metric == "tfidf":
        rows = list(map(_tokens, rows, range(len(rows))))
    elif not all(isinstance(row, Counter) for row in mappings):
        if _share_keys(mappings):
            warn("dicts are compared by their keys, which are all the same; field= names a value")
        elif _may_have_fields(mappings, metric):
            warn("dicts are compared by their keys alone; field= names values, set(d) gives keys")
    return Batch(Records.sets(rows), len(rows))


def _from_sequences(rows: list[Any], metric: Metric | None) -> Batch:
    numbers = numbers_are(metric)
    first = next((row for row in rows if len(row)), [""])
    token = next(iter(first))
    if isinstance(rows[0], Set) or isinstance(token, str | bytes):
        return Batch(Records.sets(rows), len(rows))
    are_flags = all(isinstance(value, bool | np.bool_) for value in first)
    are_integers = not are_flags and all(isinstance(value, _INTEGERS) for value in first)
    are_even = len(set(map(len, rows))) == 1
    if numbers == "tokens" and not are_flags:
        is_wide = are_integers and are_even and len(first) > 1
        if is_wide and all({0, 1}.issuperset(row) for row in rows):
            doubt = (
                "as tokens, rows of zeros and ones are all alike: "
                "give an array of bool to compare their true columns, or a set for each row"
            )
            if len(rows) > 1 and len(first) >= _FEWEST_FLAGS:
                raise TypeError(doubt)
            if len(rows) > 1 or len(first) > 2:
                warn(doubt)
        return Batch(Records.sets(rows), len(rows))
    if are_integers and numbers == "weights":
        if not are_even:
            return Batch(Records.sets(rows), len(rows))
        if not _has_floats(rows):
            raise TypeError(
                "equally long lists of integers could be tokens or vectors: "
                "give a collections.Counter of each list's tokens, or an array of the vectors"
            )
    if are_integers and metric is None and not _has_floats(rows):
        raise TypeError(
            "lists of integers could be tokens or vectors: "
            "give metric='jaccard' for tokens, or the metric of the vectors"
        )
    _check_lengths(rows)
    # NumPy would drop the masks of the rows.
    is_masked = any(isinstance(row, np.ma.MaskedArray) for row in rows)
    return from_array(np.ma.stack(rows) if is_masked else np.asarray(rows), metric)


def _has_floats(rows: list[Any]) -> bool:
    return any(isinstance(value, float | np.floating) for row in rows for value in row)


def _check_lengths(rows: list[Any]) -> None:
    for position, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise ValueError(f"row {position}: expected {len(rows[0])} values, found {len(row)}")


def _decoded(text: str | bytes, position: int) -> str:
    try:
        return text if isinstance(text, str) else str(text, "utf-8")
    except UnicodeDecodeError:
        raise ValueError(f"row {position}: the bytes are not UTF-8; decode them") from None


def _hash(value: int, position: int) -> int:
    if not -(2**63) <= int(value) < 2**64:
        raise ValueError(f"row {position}: the hash has over 64 bits; give longer ones as bytes")
    return int(value) % 2**64


def _tokens(row: Any, position: int) -> Any:
    """Each key of a mapping, as often as its value says."""
    if not isinstance(row, Mapping):
        return row
    if not all(isinstance(count, _INTEGERS) and count >= 0 for count in row.values()):
        advice = "give other weights as a sparse matrix"
        raise ValueError(f"row {position}: counts must be integers of 0 or more; {advice}")
    if sum(map(int, row.values())) > _MOST_TOKENS:
        advice = "give such counts as a sparse matrix"
        raise ValueError(f"row {position}: the counts add up to over {_MOST_TOKENS}; {advice}")
    return chain.from_iterable(map(repeat, row.keys(), row.values()))
