"""Ids and names, from any iterable."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._scalars import as_list, is_null, spelling


def as_names(names: Iterable[Any]) -> list[str]:
    """Each value as the command would print it."""
    if isinstance(names, str | bytes) or hasattr(names, "columns"):
        raise TypeError(f"expected a list of names, not a {type(names).__name__}")
    values = as_list(names)
    if set(map(type, values)) <= {str, int}:
        return list(map(str, values))
    for row, value in enumerate(values):
        if is_null(value):
            raise ValueError(f"row {row}: a name cannot be null")
    return list(map(spelling, values))


def ids_or_names(ids: Any) -> NDArray[np.uint64] | list[str]:
    """Integers are ids. Any other values that can be names are."""
    if isinstance(ids, str | bytes):
        raise TypeError(f"expected a list of ids or names, not a {type(ids).__name__}")
    if hasattr(ids, "__array__") and not np.ma.is_masked(ids):
        array = np.ravel(np.asarray(ids))
        if array.dtype.kind in "iu":
            _check(array.min(initial=0), 0)
            return array.astype(np.uint64)
        # NumPy's times have no zone.
        values = as_list(ids if array.dtype.kind == "M" and np.ndim(ids) == 1 else array)
    else:
        values = as_list(ids) if isinstance(ids, Iterable) else [ids]
    if values and isinstance(values[0], list | tuple | np.ndarray):
        return ids_or_names(np.array(values))
    if values and hasattr(values[0], "as_py"):
        values = [value.as_py() for value in values]
    elif values and hasattr(values[0], "__array__") and not isinstance(values[0], np.generic):
        return ids_or_names(np.array(values))
    kinds = set(map(type, values))
    for kind in kinds:
        # A mask or the floats of a column with nulls would pass for other records.
        if issubclass(kind, bool | np.bool_ | float | np.floating | None):
            raise TypeError(f"ids must be integers, not {kind.__name__}")
    are_ids = {issubclass(kind, int | np.integer) for kind in kinds}
    if are_ids == {False}:
        return as_names(values)
    if False in are_ids:
        raise TypeError("give either ids, which are integers, or names")
    numbers = list(map(int, values))
    _check(min(numbers, default=0), max(numbers, default=0))
    return np.array(numbers, np.uint64)


def _check(least: int, greatest: int) -> None:
    if least < 0 or greatest >= 2**64:
        raise KeyError(f"the index has no record with the id {least if least < 0 else greatest}")
