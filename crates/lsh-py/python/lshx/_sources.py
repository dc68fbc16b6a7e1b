"""Tells files, tables and bare records apart, without importing the libraries that hold them."""

import inspect
import io
import os
import re
from collections.abc import Mapping, Set
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ._data import exports_arrow, has_pyarrow, is_sparse
from ._lists import are_counts, are_tokens
from ._native import numbers_are
from ._notes import warn
from ._request import Request
from ._scalars import NUMBERS, as_list, first_value, head
from ._tables import Table, fields_of, from_frame, from_frames, from_rows, is_frame, is_series
from ._types import Data

# A string with so many is no token.
_PROSE_SPACES = 7
# So many rows show whether records are the rows of a table.
_SAMPLE_ROWS = 20
_TABLE_ENDS = (".csv", ".tsv", ".json", ".jsonl", ".ndjson")
_FILE_NAME = re.compile(r"[^\n]{1,4000}\.\w{2,8}")


@dataclass(frozen=True)
class Files:
    """Files and folders."""

    paths: list[Path]


@dataclass(frozen=True)
class Bare:
    """Records without fields, which can be gone through again. `first` is the first of a column."""

    data: Data
    first: Any = None


Source: TypeAlias = Files | Table | Bare


class NoSuchFile(FileNotFoundError, TypeError):
    """A str that names no file may have been meant as a text."""


def recognise(data: Data, request: Request) -> Source:
    """Goes through an iterator or a stream, which can be done only once."""
    if isinstance(data, str | os.PathLike):
        if isinstance(data, str):
            _check_path(data, request)
        return Files([_path(data)])
    if is_sparse(data) or isinstance(data, bytes | Set):
        return Bare(data)
    if request.has_own_distance and not request.names_columns:
        return Bare(_listed(data) if inspect.isgenerator(data) else data)
    if isinstance(data, io.IOBase):
        _check_open_file(data, request)
    if type(data) is not list:
        if table := _as_table(data, request):
            return table
        data = _settled(data)
    if isinstance(data, np.ndarray) and (data.ndim != 1 or data.dtype.kind in "biuf"):
        return Bare(data)
    first = first_value(data)
    if isinstance(first, os.PathLike) or (isinstance(first, str) and _are_paths(data, request)):
        return Files(list(map(_path, as_list(data))))
    if hasattr(first, "to_struct_array"):
        from ._arrow_tables import from_batches

        parts = (it.to_batches() if hasattr(it, "to_batches") else [it] for it in data)
        return from_batches(first.schema, (batch for part in parts for batch in part), None)
    if is_frame(first):
        return from_frames(as_list(data))
    if type(first) is tuple and len(first) == 2 and is_series(first[1]):
        # What iterrows() yields.
        return from_rows([row for _, row in as_list(data)])
    if not isinstance(first, str) and _are_rows(data, first, request):
        return from_rows(as_list(data))
    if type(first) in (tuple, list, np.ndarray) and _are_cells(head(data, _SAMPLE_ROWS)):
        kind = type(first).__name__
        warn(f"each {kind} is compared as the set of its values; give the texts, or a table")
    return Bare(data, first)


def _are_cells(rows: list[Any]) -> bool:
    """Whether sequences are equally long and hold prose, as the rows of a table would."""
    rows = [row for row in rows if isinstance(row, tuple | list) or _is_text_array(row)]
    if len({len(row) for row in rows} - {0}) > 1:
        return False
    return any(isinstance(it, str) and it.count(" ") >= _PROSE_SPACES for row in rows for it in row)


def _is_text_array(row: Any) -> bool:
    return isinstance(row, np.ndarray) and row.ndim == 1 and row.dtype.kind in "OUT"


def _check_open_file(file: io.IOBase, request: Request) -> None:
    lines = "each line of an open file is a text; to read it as a table, give Path(name)"
    if request.given.keys() - {"hex", "skip_bad"}:
        raise TypeError(lines)
    if str(getattr(file, "name", "")).lower().endswith(_TABLE_ENDS):
        warn(lines)


def _check_path(text: str, request: Request) -> None:
    refusal = "expected a list of records or a path, not a str: give [text] or Path(name)"
    # One text would be a likely query, and could be the name of a file too.
    if request.purpose == "records" and not request.given:
        raise TypeError(refusal)
    if not os.path.exists(text):
        raise NoSuchFile(f"there is no file {text[:200]!r}; {refusal}")


def _path(path: str | os.PathLike[Any]) -> Path:
    name = os.fsdecode(path)
    # To the command's readers, a dash is standard input.
    return Path(name).absolute() if name == "-" else Path(name)


def _are_paths(texts: Data, request: Request) -> bool:
    """Strings are texts, unless they name files and an option shows that these are to be read."""
    first = first_value(texts)
    if request.given.keys() - {"hex", "skip_bad"}:
        return os.path.exists(first) and all(
            isinstance(text, str | os.PathLike) and os.path.exists(text) for text in as_list(texts)
        )
    is_likely = request.purpose != "records" and request.metric != "edit"
    is_likely = is_likely and isinstance(texts, list) and bool(_FILE_NAME.fullmatch(first))
    if is_likely and all(isinstance(text, str) and os.path.isfile(text) for text in texts[:20]):
        warn("these names of files are compared as texts; to read the files, give Path objects")
    return False


def _as_table(data: Data, request: Request) -> Table | None:
    kind = type(data)
    if hasattr(kind, "sparkSession"):
        raise TypeError("a Spark DataFrame goes to lshx.spark, or give its toArrow()")
    if hasattr(kind, "collect_schema") and hasattr(kind, "collect"):
        data = data.collect()
    if table := from_frame(data):
        return table
    if all(hasattr(kind, it) for it in ("with_format", "column_names", "__len__")):
        # A Hugging Face data set, whose own table would ignore a filter or a shuffle.
        data = data.with_format("arrow")[:]
    streams = ("__arrow_c_stream__", "scanner", "projected_schema")
    is_stream = any(hasattr(type(data), it) for it in streams)
    if not is_stream or hasattr(kind, "dtype") or hasattr(kind, "num_chunks"):
        return None
    if not has_pyarrow():
        raise TypeError(f"a {kind.__name__} is read through pyarrow, which is not installed")
    from ._arrow_tables import from_arrow

    return from_arrow(data, request.needed_columns())


def _settled(data: Data) -> Data:
    """An array, or a column that can be sliced."""
    kind = type(data)
    if isinstance(data, np.ndarray) or hasattr(kind, "iloc") or hasattr(kind, "to_arrow"):
        return data
    if exports_arrow(data):
        if has_pyarrow():
            from ._arrow import as_column

            return as_column(data)
    elif hasattr(kind, "__array__") or hasattr(kind, "__array_interface__"):
        # The arrays of pandas would lose their nulls or their precision.
        if not hasattr(kind, "isna"):
            return np.asarray(data.detach().cpu() if hasattr(kind, "detach") else data)
    elif len(getattr(data, "shape", ())) > 1:
        return np.asarray(data)
    return _listed(data)


def _listed(data: Data) -> list[Any]:
    if inspect.isgenerator(data) and inspect.getgeneratorstate(data) == inspect.GEN_CLOSED:
        warn("the generator was used up before this call, so it has no records")
    return as_list(data)


def _are_rows(data: Data, first: Any, request: Request) -> bool:
    """Whether the records have fields. The keys of a mapping can be tokens instead."""
    fields = fields_of(first)
    if fields is None or request.names_columns:
        return fields is not None
    could_be_counts = isinstance(first, Mapping) and are_counts([first])
    if request.like and not could_be_counts and set(map(str, fields)).issuperset(request.like):
        return True
    if isinstance(first, Mapping):
        rows = [row for row in as_list(data) if isinstance(row, Mapping)]
        if are_tokens(rows, request.metric):
            return False
        if request.metric is None and are_counts(rows):
            warn("dicts with the same keys are compared as vectors; metric= settles how")
        return True
    if is_series(first):
        if not all(isinstance(label, str) for label in fields):
            return False
    elif not isinstance(first, tuple):
        return True
    if all(isinstance(value, NUMBERS) for value in fields.values()):
        return numbers_are(request.metric) in (None, "coordinates")
    # Only strings make a likely set of tokens.
    if all(isinstance(value, str) for value in fields.values()):
        kind = "series" if is_series(first) else "named tuple"
        warn(f"each {kind} is compared as the set of its values; field= names one of them")
        return False
    return True
