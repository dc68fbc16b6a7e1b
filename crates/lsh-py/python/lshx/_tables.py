"""Tables in memory: named columns, which can also be saved for the command's readers."""

import dataclasses
import datetime
import json
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._matrices import as_numbers
from ._scalars import (
    NUMBERS,
    as_list,
    canonical,
    first_value,
    head,
    is_column,
    is_null,
    sliced,
    spelling,
)

# A file's name and contents, or its path.
Saved: TypeAlias = tuple[str, bytes] | list[Path]

# The command's readers choose a field by so many records.
SAMPLE_ROWS = 200


class Table:
    """Columns of Python objects, or of any library. Each is known by its position."""

    # What else the caller may have meant, if no field can be chosen.
    advice = ""

    def __init__(self, labels: Sequence[Any], column: Callable[[int], Any], length: int) -> None:
        self.labels, self.names = labels, list(map(str, labels))
        self.column, self.length = column, length

    def find(self, names: str) -> list[int] | None:
        """The columns in a list with commas, if each is spelt exactly as one of them is."""
        listed = [names] if names in self.names else names.split(",")
        places: dict[str, list[int]] = {name: [] for name in listed}
        for at, name in enumerate(self.names):
            places.get(name, []).append(at)
        if any(len(found) != 1 for found in places.values()):
            return None
        return [places[name][0] for name in listed]

    def holding(self, names: str) -> list[int] | None:
        """The columns that the command may take these names for or look inside, if each has one."""
        if found := self.find(names):
            return found
        wanted = {_plain(part) for name in names.split(",") for part in (name, name.split(".")[0])}
        found = [at for at, name in enumerate(self.names) if _plain(name) in wanted]
        return (
            found
            if len(found) >= len({_plain(it.split(".")[0]) for it in names.split(",")})
            else None
        )

    def compared(self) -> Sequence[int]:
        """The columns that can be compared without being named."""
        return range(len(self.names))

    def are_numbers(self, columns: list[int]) -> bool:
        """Whether all these columns hold numbers or truth values."""
        held = map(self.column, columns)
        if not self.length:
            return all(
                not isinstance(it, list) and np.asarray(it).dtype.kind in "biuf" for it in held
            )
        return all(isinstance(first_value(column), NUMBERS) for column in held)

    def matrix(self, columns: list[int], rows: int | None = None) -> NDArray[Any]:
        """These columns of numbers side by side, or their first rows, with NaN for a null."""
        arrays = (sliced(it, rows) for it in map(self.column, columns))
        held = (np.array(it.tolist()) if np.ma.is_masked(it) else np.asarray(it) for it in arrays)
        return np.column_stack(list(map(as_numbers, held)))

    @contextmanager
    def saved(self, columns: Sequence[int], *, sample: bool = False) -> Iterator[Saved]:
        """These columns as a file, or their first rows."""
        names = [self.names[at] for at in columns]
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise ValueError(f"several columns are called {twice!r}; rename them")
        values = (
            map(_or_none, (_sample if sample else as_list)(self.column(at))) for at in columns
        )
        # JSON has no dates, and as strings they would pass for texts to choose from.
        encode = json.JSONEncoder(default=_not_text if sample else _as_json).encode
        rows = (encode(dict(zip(names, row, strict=True))) for row in zip(*values, strict=True))
        yield "table.jsonl", "\n".join(rows).encode()


class _PandasTable(Table):
    """The named levels of its index are columns too."""

    def __init__(self, frame: Any) -> None:
        width = frame.shape[1]
        levels = [name for name in frame.index.names if name not in (None, *frame.columns)]

        def column(at: int) -> Any:
            if at < width:
                return frame.iloc[:, at]
            return frame.index.get_level_values(levels[at - width])

        super().__init__([*frame.columns, *levels], column, len(frame))
        self._frame, self._types = frame, list(frame.dtypes)

    def compared(self) -> Sequence[int]:
        return range(len(self._types))

    def are_numbers(self, columns: list[int]) -> bool:
        return self._are_plain(columns) or super().are_numbers(columns)

    def matrix(self, columns: list[int], rows: int | None = None) -> NDArray[Any]:
        if self._are_plain(columns):
            frame = self._frame.iloc[:rows]
            array = np.asarray(
                frame if columns == list(self.compared()) else frame.iloc[:, columns]
            )
            if array.dtype != object:
                return array
        return super().matrix(columns, rows)

    def _are_plain(self, columns: list[int]) -> bool:
        kinds = {self._types[at] if at < len(self._types) else None for at in columns}
        return all(isinstance(kind, np.dtype) and kind.kind in "biuf" for kind in kinds)


class _PolarsTable(Table):
    def __init__(self, frame: Any) -> None:
        super().__init__(frame.columns, frame.to_series, len(frame))
        self._frame, self._types = frame, frame.dtypes

    def are_numbers(self, columns: list[int]) -> bool:
        return all(self._types[at].is_numeric() for at in columns) or super().are_numbers(columns)

    def matrix(self, columns: list[int], rows: int | None = None) -> NDArray[Any]:
        frame = self._frame[:rows]
        if columns != list(self.compared()):
            frame = frame[[self.names[at] for at in columns]]
        return as_numbers(frame.to_numpy())


def from_frame(frame: Any) -> Table | None:
    """A pandas or Polars frame, a structured array or a mapping of columns."""
    if is_frame(frame):
        return _PandasTable(frame) if hasattr(type(frame), "iloc") else _PolarsTable(frame)
    if isinstance(frame, np.ndarray) and (names := frame.dtype.names) and frame.ndim == 1:
        return Table(names, lambda at: frame[names[at]], len(frame))
    return _from_mapping(frame) if isinstance(frame, Mapping) else None


def from_frames(frames: list[Any]) -> Table:
    """Several pandas frames, or several Polars frames, one after the other."""
    first = frames[0]
    for at, frame in enumerate(frames):
        if type(frame) is not type(first) or set(frame.columns) != set(first.columns):
            raise TypeError(f"table {at} differs from the first in its kind or its columns")
    if hasattr(first, "iloc"):
        return _PandasTable(
            sys.modules["pandas"].concat([it for it in frames if len(it)] or frames)
        )
    ordered = [frame[first.columns] for frame in frames]
    return _PolarsTable(sys.modules["polars"].concat(ordered, how="vertical_relaxed"))


def is_frame(data: Any) -> bool:
    """Whether it is a frame of pandas or Polars."""
    return hasattr(type(data), "get_column") or hasattr(type(data), "iloc") and data.ndim == 2


def is_series(data: Any) -> bool:
    """Whether it is a series of pandas, as the row of a frame is."""
    return hasattr(type(data), "iloc") and data.ndim == 1


def _from_mapping(mapping: Mapping[Any, Any]) -> Table:
    for name, column in mapping.items():
        if hasattr(column, "column_names") or hasattr(type(column), "get_column"):
            raise TypeError(f"expected one table, not several; choose one, such as data[{name!r}]")
        if not is_column(column):
            raise TypeError(
                f"a dict must hold columns, but {name!r} holds a {type(column).__name__}; "
                "give one record as [data], or a dict of records as list(data.values())"
            )
    columns = [
        it if hasattr(it, "shape") or hasattr(it, "null_count") else as_list(it)
        for it in mapping.values()
    ]
    lengths = set(map(len, columns)) or {0}
    if len(lengths) > 1:
        raise ValueError(f"the columns differ in length, from {min(lengths)} to {max(lengths)}")
    return Table(list(mapping), columns.__getitem__, lengths.pop())


def fields_of(row: Any) -> Mapping[Any, Any] | None:
    """The fields of a mapping, a named tuple, a data class, or a row of a frame or a database."""
    if isinstance(row, Mapping):
        return row
    if dataclasses.is_dataclass(row) and not isinstance(row, type):
        return {field.name: getattr(row, field.name) for field in dataclasses.fields(row)}
    for names in ("_fields", "__fields__"):
        if isinstance(row, tuple) and hasattr(row, names):
            return dict(zip(getattr(row, names), row, strict=True))
    if hasattr(type(row), "keys") and not hasattr(row, "shape"):
        return dict(row)
    if is_series(row) and row.index.is_unique:
        return dict(zip(row.index.tolist(), row.tolist(), strict=True))
    return None


def from_rows(rows: list[Any]) -> Table:
    """Records with fields. One that is null, or lacks a field, has a null there."""
    records = [{} if is_null(row) else fields_of(row) for row in rows]
    fields: list[Mapping[Any, Any]] = [record for record in records if record is not None]
    if len(fields) < len(records):
        row = records.index(None)
        raise TypeError(f"row {row}: expected a record with fields, not {type(rows[row]).__name__}")
    labels = list({label: None for record in fields for label in record})
    table = Table(labels, lambda at: [record.get(labels[at]) for record in fields], len(rows))
    if isinstance(first_value(rows), Mapping):
        table.advice = "; to compare the keys of each dict d, give set(d)"
    return table


def _sample(column: Any) -> list[Any]:
    """The first values, with a later one if they are all null, since that shows what it holds."""
    values = head(column, SAMPLE_ROWS)
    return [first_value(column), *values[1:]] if values and all(map(is_null, values)) else values


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))


def _or_none(value: Any) -> Any:
    return None if is_null(value) else value


def _as_json(value: Any) -> Any:
    """What JSON has in place of a value that it lacks."""
    if is_null(value):
        return None
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Set) or is_column(value):
        return as_list(value)
    if isinstance(value, np.number | np.bool_):
        return value.item()
    # As values, times and decimals must agree with those of a file that has other types.
    if isinstance(value, Decimal):
        plain = canonical(value)
        return float(plain) if str(float(plain)).removesuffix(".0") == plain else plain
    if isinstance(value, datetime.datetime):
        return canonical(value)
    try:
        return spelling(value)
    except TypeError:
        return repr(value)


def _not_text(value: Any) -> Any:
    plain = float(value) if isinstance(value, Decimal) else _as_json(value)
    return True if isinstance(plain, str) else plain
