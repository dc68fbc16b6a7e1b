"""The columns that go with a join's records: their blocks, and the order in which they are kept."""

import unicodedata
from collections.abc import Iterable
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._batch import Batch
from ._scalars import as_list, is_column, is_null

# One value for each record, as a list, an array, or a pandas, Polars or Arrow column.
Column: TypeAlias = Any
Keep: TypeAlias = Literal["first", "longest"] | str | tuple[Literal["max", "min"], Column]

# The block of a record that has none, and the rank of a null.
_NONE = 2**32 - 1


def blocks(columns: Iterable[tuple[Column, Batch]]) -> NDArray[np.uint32]:
    """For the records of each batch in turn, a number that those with equal values share."""
    numbers: dict[Any, int] = {}
    values = (value for column, batch in columns for value in _values(column, batch, "block"))
    return np.fromiter(
        (_NONE if value is None else numbers.setdefault(value, len(numbers)) for value in values),
        np.uint32,
    )


def two_columns(block: Column) -> tuple[Column, Column]:
    """The blocks of two collections."""
    if not isinstance(block, tuple | list) or len(block) != 2 or not all(map(is_column, block)):
        raise TypeError(
            "with against, block must be two columns, one for data and one for against, "
            "or a name such as 'a' or 'a,b' that both tables have"
        )
    return block[0], block[1]


def named_order(keep: Keep | None) -> tuple[Literal["max", "min"], str] | None:
    """The end and the column of a rule that has a name in place of the column."""
    match tuple(keep.split(":", 1)) if isinstance(keep, str) else keep:
        case (str("max" | "min") as end, str(name)):
            return "max" if end == "max" else "min", name
    return None


def rule(keep: Keep | None, batch: Batch) -> str | NDArray[np.uint32] | None:
    """The name of a rule, or the rank of each record."""
    match keep:
        case None:
            return None
        case str("first" | "longest"):
            return keep
        case (str("max" | "min") as end, column):
            values = _values(column, batch, "keep")
            present = [row for row, value in enumerate(values) if value is not None]
            # The sort is stable in both directions, so the earlier of two equals stays first.
            present.sort(key=values.__getitem__, reverse=end == "max")
            ranks = np.full(len(values), _NONE, np.uint32)
            ranks[present] = np.arange(len(present))
            return ranks
    raise ValueError("keep must be 'first', 'longest', ('max', column) or ('min', column)")


def _values(column: Column, batch: Batch, argument: str) -> list[Any]:
    """The value of each record of the batch, with None for a null."""
    if not is_column(column):
        kind = type(column).__name__
        raise TypeError(f"{argument} takes a column with a value for each record, not a {kind}")
    values = _as_list(column)
    if len(values) != batch.length:
        advice = "; name several columns as 'a,b'" if set(map(type, values)) == {str} else ""
        raise ValueError(f"{argument} has {len(values)} values for {batch.length} records{advice}")
    if batch.rows is not None:
        values = [values[row] for row in batch.rows]
    return list(map(_plain, values))


def _as_list(column: Column) -> list[Any]:
    if hasattr(column, "columns") and not hasattr(column, "to_pylist"):
        return list(zip(*(as_list(column[name]) for name in column.columns), strict=True))
    return as_list(column)


def _plain(value: Any) -> Any:
    """A row of several values is null if any of them is."""
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value.strip()) or None
    if isinstance(value, tuple | list | dict):
        row = list(map(_plain, value.values() if isinstance(value, dict) else value))
        return None if any(it is None for it in row) else tuple(row)
    return None if is_null(value) else value
