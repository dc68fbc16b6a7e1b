"""Reads a table: in place where its columns hold the records, else as the command would."""

import json
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._collection import Collection
from ._data import convert
from ._files import TableError, chosen_fields, read_saved
from ._matrices import from_array
from ._native import numbers_are
from ._notes import warn
from ._parsing import looks_printed, needs_parsing, suggest_hex
from ._request import NAMES, Request
from ._scalars import as_list, first_value, is_null, sliced
from ._tables import SAMPLE_ROWS, Table

# Enough to show that a column counts the rows, and too few for a refusal to guess.
_NUMERIC_SAMPLE_ROWS = 3


def read_table(table: Table, request: Request, as_file: bool) -> Collection:
    """With `as_file`, it goes to the command's readers even if it need not."""
    if not table.names:
        raise TableError("the table has no columns")
    id = request.given.get("id")
    if id and request.other and not request.other[1] and not table.holding(id):
        warn(f"with no {id!r}, the other records are numbered (see against_id=)", UserWarning)
        id, request = None, request.changed(id=None)
    columns, request = _choose(table, request)
    ids = None
    if id and (found := table.find(id)) and len(found) == 1:
        ids, request = table.column(found[0]), request.changed(id=None)
        _warn_of_repeats(ids)
    given = request.given
    is_exact = "id" not in given and all(table.find(given[key]) for key in NAMES if key in given)
    if request.has_own_distance:
        if not (columns and is_exact):
            raise TableError(f"give field=, and any other name, as one of {table.names}")
        values = [as_list(table.column(at)) for at in columns]
        rows = values[0] if len(values) == 1 else list(zip(*values, strict=True))
        return Collection(convert(rows, request.distance), ids=ids)
    is_plain = is_exact and not (as_file or given.get("hex") or given.get("skip_bad"))
    try:
        collection = _in_place(table, columns, request) if columns and is_plain else None
    except TypeError:
        is_chosen = columns and (len(columns) == 1 or "field" in given)
        if not (is_chosen and any(_is_mixed_text(table.column(at)) for at in columns or ())):
            raise
        collection = None
    are_coordinates = "field" not in given and numbers_are(request.metric) in (None, "coordinates")
    if collection is None and are_coordinates and columns and len(columns) > 1:
        # The readers are not to choose among them again.
        request = request.changed(field=",".join(table.names[at] for at in columns))
    return replace(collection or read_as_file(table, columns, request), ids=ids)


def read_as_file(table: Table, columns: list[int] | None, request: Request) -> Collection:
    """Hands the command's readers these columns and the named ones, or all if a name is wrong."""
    named = _named(table, request)
    is_known = named is not None and (columns or "field" in request.given)
    needed = dict.fromkeys([*(columns or ()), *(named or ())])
    with table.saved(list(needed) if is_known else range(len(table.names))) as saved:
        return Collection.of(read_saved(saved, request))


def _named(table: Table, request: Request) -> list[int] | None:
    held = [table.holding(request.given[key]) for key in NAMES if key in request.given]
    return None if None in held else [at for columns in held for at in columns or ()]


def _choose(table: Table, request: Request) -> tuple[list[int] | None, Request]:
    """The compared columns, unless a field lies inside one; and the request with any choice."""
    named = _named(table, request)
    if "field" not in request.given and named is not None and not request.has_own_distance:
        rest = [at for at in table.compared() if at not in named]
        if len(rest) == 1:
            return rest, request
        if rest and table.are_numbers(rest):
            return _coordinates(table, rest, request), request
        with table.saved(sorted({*rest, *named}), sample=True) as saved:
            request = request.changed(field=",".join(chosen_fields(saved, request)) or None)
    return table.find(request.given["field"]) if "field" in request.given else None, request


def _coordinates(table: Table, columns: list[int], request: Request) -> list[int]:
    """The numeric columns but those that label the rows, in the order of any other collection's."""
    places = {table.names[at]: at for at in columns}
    is_named = any(isinstance(table.labels[at], str) for at in columns)
    if len(places) < len(columns) or not (is_named or places.keys() == set(request.like)):
        return columns
    if places.keys() == set(request.like):
        return [places[name] for name in request.like]
    if table.matrix(columns, 1).dtype == bool and not request.like:
        return columns
    try:
        chosen = _chosen_numbers(table, columns, _NUMERIC_SAMPLE_ROWS, request)
    except TableError:
        if request.like:
            raise
        return columns
    if len(chosen) < len(columns) and table.length > _NUMERIC_SAMPLE_ROWS:
        # What began as a count of the rows may not go on so.
        with suppress(TableError):
            chosen = _chosen_numbers(table, columns, SAMPLE_ROWS, request)
    if not places.keys() >= set(chosen):
        return columns
    labels = sorted(places.keys() - chosen, key=places.__getitem__)
    if not request.like:
        labels = [name for name in labels if not _has_fractions(table.matrix([places[name]]))]
        chosen = [name for name in places if name not in labels]
    if labels:
        warn(f"these columns look like labels and are not compared: {labels}; see field= and id=")
    return [places[name] for name in chosen]


def _chosen_numbers(table: Table, columns: list[int], count: int, request: Request) -> list[str]:
    """The numeric columns that the command would compare, were there only `count` rows."""
    names, rows = [table.names[at] for at in columns], table.matrix(columns, count)
    rows = np.nan_to_num(rows.astype(float)) if len(rows) else np.ones((1, len(columns)))
    sample = "\n".join(json.dumps(dict(zip(names, row, strict=True))) for row in rows.tolist())
    request = replace(request, given={}, job=_native.Options(metric="euclidean"))
    return chosen_fields(("table.jsonl", sample.encode()), request, quietly=True)


def _has_fractions(numbers: NDArray[Any]) -> bool:
    return numbers.dtype.kind == "f" and bool((np.nan_to_num(numbers) % 1).any())


def _is_mixed_text(column: Any) -> bool:
    """Whether it has texts and single values of other types, as a spreadsheet's column can."""
    kinds = {type(value) for value in as_list(column) if not is_null(value)}
    return str in kinds and any(not hasattr(kind, "__len__") for kind in kinds)


def _in_place(table: Table, columns: list[int], request: Request) -> Collection | None:
    """The records of columns that hold them as they are."""
    metric, numbers = request.metric, numbers_are(request.metric)
    names, column = tuple(table.names[at] for at in columns), table.column(columns[0])
    first = first_value(column)
    is_hash = (
        numbers == "bits" and type(first) is int and np.asarray(sliced(column, 1)).itemsize > 2
    )
    if table.are_numbers(columns) and not (is_hash and len(columns) == 1):
        matrix = table.matrix(columns)
        # To the command, numbers that are named can be a text, such as a telephone number.
        is_text = numbers == "tokens" or metric == "edit" or (metric is None and len(columns) == 1)
        if is_text and "field" in request.given and matrix.dtype != bool:
            return None
        return Collection(from_array(matrix, metric), columns=names)
    has_fields = isinstance(first, Mapping) and not isinstance(first, Counter)
    is_record = first is None or is_hash or hasattr(first, "__len__") and not has_fields
    if len(columns) > 1 or not is_record or needs_parsing(first, request) or looks_printed(first):
        return None
    suggest_hex(column, first, request)
    return Collection(convert(column, metric), columns=names)


def _warn_of_repeats(ids: Any) -> None:
    values = as_list(ids)
    try:
        repeats = len(values) - len(set(values))
    except TypeError:
        raise TableError("id= must name a column of single values") from None
    if repeats:
        warn(f"ids repeat, so one can stand for several records; repeats: {repeats}")
