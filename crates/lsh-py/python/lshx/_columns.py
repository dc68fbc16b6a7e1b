"""The columns that go with a join's records: their blocks, and the order in which they are kept."""

import unicodedata
from collections.abc import Callable, Iterable
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._batch import Batch
from ._scalars import as_list, canonical, is_column, is_null, levels

# One value for each record, as a list, an array, or a pandas, Polars or Arrow column.
Column: TypeAlias = Any
Keep: TypeAlias = Literal["first", "longest"] | str | tuple[Literal["max", "min"], Column]
# The rank of each value, as the command would give it for a column of a file.
Ranking: TypeAlias = Callable[[list[Any], bool], NDArray[np.uint32]]

# The block of a record that has none, and the rank of a null.
_NONE = 2**32 - 1


class Several(list[Column]):
    """Columns whose values count together."""


def blocks(columns: Iterable[tuple[Column, Batch]]) -> NDArray[np.uint32]:
    """For the records of each batch in turn, a number that those with equal values share."""
    values = [value for column, batch in columns for value in _rows(column, batch, "block")]
    spelt: dict[Any, int] = {None: _NONE}
    numbers = {it: spelt.setdefault(_spelt(it), len(spelt)) for it in dict.fromkeys(values)}
    return np.fromiter(map(numbers.__getitem__, values), np.uint32, len(values))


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


def rule(keep: Keep | None, batch: Batch, ranking: Ranking) -> str | NDArray[np.uint32] | None:
    """The name of a rule, or the rank of each record."""
    match keep:
        case None:
            return None
        case str("first" | "longest"):
            return keep
        case (str("max" | "min") as end, column):
            parts = _parts(column)
            keys = [_keys(part, batch, end == "max", ranking) for part in parts]
            values = keys[0] if len(keys) == 1 else list(map(_plain, zip(*keys, strict=True)))
            present = [row for row, value in enumerate(values) if value is not None]
            # The sort is stable in both directions, so the earlier of two equals stays first.
            present.sort(key=values.__getitem__, reverse=end == "max")
            ranks = np.full(len(values), _NONE, np.uint32)
            ranks[present] = np.arange(len(present))
            return ranks
    raise ValueError("keep must be 'first', 'longest', ('max', column) or ('min', column)")


def _keys(column: Column, batch: Batch, greatest_first: bool, ranking: Ranking) -> list[Any]:
    """Values that Python orders as is meant: texts can hold numbers, dates or categories."""
    values = _values(column, batch, "keep")
    if (ordered := levels(column)) is not None:
        places = {_plain(level): at for at, level in enumerate(ordered)}
    elif any(isinstance(value, str) for value in values):
        ranks = ranking(values, greatest_first).tolist()
        # Equal values keep one place, so that another column can settle their order.
        pairs = zip(values[::-1], ranks[::-1], strict=True)
        places = {value: -rank if greatest_first else rank for value, rank in pairs}
    else:
        return values
    return [None if value is None else places[value] for value in values]


def _parts(column: Column) -> list[Column]:
    if hasattr(column, "columns") and not hasattr(column, "to_pylist"):
        return [column[name] for name in column.columns]
    return column if isinstance(column, Several) else [column]


def _rows(column: Column, batch: Batch, argument: str) -> list[Any]:
    parts = [_values(part, batch, argument) for part in _parts(column)]
    return parts[0] if len(parts) == 1 else list(map(_plain, zip(*parts, strict=True)))


def _values(column: Column, batch: Batch, argument: str) -> list[Any]:
    """The value of each record of the batch, with None for a null."""
    if not is_column(column):
        kind = type(column).__name__
        raise TypeError(f"{argument} takes a column with a value for each record, not a {kind}")
    values = as_list(column)
    if len(values) != batch.length:
        advice = "; name several columns as 'a,b'" if set(map(type, values)) == {str} else ""
        raise ValueError(f"{argument} has {len(values)} values for {batch.length} records{advice}")
    if batch.rows is not None:
        values = [values[row] for row in batch.rows]
    return list(map(_plain, values))


def _spelt(value: Any) -> Any:
    """The same for a value in any type, such as a date and its midnight, or 1 and "1"."""
    if isinstance(value, tuple):
        return tuple(map(_spelt, value))
    try:
        return canonical(value)
    except TypeError:
        return value


def _plain(value: Any) -> Any:
    """A row of several values is null if any of them is."""
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value.strip()) or None
    if isinstance(value, tuple | list | dict):
        row = list(map(_plain, value.values() if isinstance(value, dict) else value))
        return None if any(it is None for it in row) else tuple(row)
    return None if is_null(value) else value
