"""The single values in a column, whichever library holds them."""

import datetime
import os
import re
import sys
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from numbers import Real
from typing import Any
from uuid import UUID

import numpy as np

NUMBERS = (Real, Decimal, np.bool_)
_MISSING_OR_NOT = (float, Decimal, datetime.datetime, np.floating, np.datetime64, np.timedelta64)
_WHOLE = re.compile(r"([-+]?\d+)\.0*")


def is_null(value: Any) -> bool:
    """None, NaN, NaT, `pandas.NA` or a masked value."""
    if isinstance(value, _MISSING_OR_NOT):
        # NaN and NaT are the values that differ from themselves.
        return bool(value != value)
    return (
        value is None
        or value is np.ma.masked
        or value is getattr(sys.modules.get("pandas"), "NA", None)
    )


def is_column(column: Any) -> bool:
    """Whether it has values in an order."""
    return isinstance(column, Iterable) and not isinstance(column, str | bytes | Mapping | Set)


def as_list(column: Any) -> list[Any]:
    """The values as Python objects."""
    if isinstance(column, list):
        return column
    if isinstance(column, np.ndarray) and column.dtype.kind == "M":
        # Whatever their unit, these become dates or datetimes, unless that would round them.
        times = column.astype("datetime64[us]") if column.dtype != "datetime64[D]" else column
        return list(times.tolist() if np.array_equal(times, column, equal_nan=True) else column)
    for method in ("to_pylist", "to_list", "tolist"):
        if hasattr(column, method):
            return list(getattr(column, method)())
    return list(column)


def sliced(column: Any, count: int | None) -> Any:
    """The first rows."""
    return getattr(column, "iloc", column)[:count]


def head(column: Any, count: int) -> list[Any]:
    """The first values."""
    return as_list(sliced(column, count))


def first_value(column: Any) -> Any:
    """The first value that is not null, or None."""
    count = 1
    while True:
        try:
            values = head(column, count)
        except UnicodeDecodeError:
            # Arrow holds a broken text, whose row is named once it is read.
            return ""
        value = next((value for value in values if not is_null(value)), None)
        if value is not None or len(values) < count:
            return value
        count *= 16


def spelling(value: Any) -> str:
    """A value as the command prints it for an id."""
    match value:
        case str():
            return value
        case bool() | np.bool_():
            return "true" if value else "false"
        case float() | np.floating():
            return np.format_float_positional(value, trim="-")
        case int() | np.integer() | UUID() | datetime.timedelta():
            return str(value)
        case Decimal():
            return format(value, "f")
        case datetime.datetime():
            return _moment(value)
        case datetime.date() | datetime.time():
            return _short(value.isoformat())
        case np.datetime64():
            time = as_list(np.array([value]))[0]
            return (
                _short(str(time).replace("T", " "))
                if isinstance(time, np.datetime64)
                else spelling(time)
            )
        case bytes():
            try:
                return value.decode()
            except UnicodeDecodeError:
                return value.hex()
        case os.PathLike():
            return os.fsdecode(value)
    if hasattr(value, "to_timestamp") and hasattr(value, "ordinal"):
        # A period of pandas.
        return str(value)
    if hasattr(value, "as_py") and value.is_valid:
        return spelling(value.as_py())
    raise TypeError(f"expected a string, a number, a date or the like, not {type(value).__name__}")


def canonical(value: Any) -> str:
    """One spelling for a value whatever its type, as the command has for the blocks of files."""
    text = spelling(value)
    if isinstance(value, datetime.datetime):
        return text.removesuffix("+00:00").removesuffix(" 00:00:00")
    if isinstance(value, Decimal):
        return text.rstrip("0").rstrip(".") if "." in text else text
    if whole := _WHOLE.fullmatch(text):
        return whole[1]
    return text.lower() if text.lower() in ("true", "false") else text


def levels(column: Any) -> list[Any] | None:
    """The values of a column of ordered categories, from the least."""
    dtype = getattr(column, "dtype", None)
    if dtype is not None and (getattr(dtype, "ordered", False) or type(dtype).__name__ == "Enum"):
        return as_list(dtype.categories)
    if getattr(getattr(dtype, "pyarrow_dtype", None), "ordered", False):
        column = getattr(column, "array", column).__arrow_array__()
    if getattr(getattr(column, "type", None), "ordered", False):
        chunks = getattr(column, "chunks", [column])
        return list(dict.fromkeys(it for chunk in chunks for it in as_list(chunk.dictionary)))
    return None


def _moment(time: datetime.datetime) -> str:
    """One with a zone is written in UTC, and one without at midnight as its date."""
    if time.utcoffset() is not None:
        return _short(time.astimezone(datetime.UTC).replace(tzinfo=None).isoformat(" ")) + "+00:00"
    return _short(time.isoformat(" ")).removesuffix(" 00:00:00")


def _short(time: str) -> str:
    """A fraction of a second has three, six or nine digits."""
    whole, point, fraction = time.partition(".")
    return whole + point + fraction.removesuffix("000").removesuffix("000")
