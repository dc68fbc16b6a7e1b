"""Arrow tables, and streams of record batches."""

import mmap
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa

from ._tables import SAMPLE_ROWS, Saved, Table

# Batches that take more go to a temporary file.
_MOST_IN_MEMORY = 16 << 20


class ArrowTable(Table):
    """It is saved as Arrow, so that the command's readers see its types."""

    def __init__(self, table: pa.Table) -> None:
        super().__init__(table.column_names, table.column, table.num_rows)
        self._table = table

    def compared(self) -> Sequence[int]:
        index = (self._table.schema.pandas_metadata or {}).get("index_columns", [])
        return [at for at, name in enumerate(self.names) if name not in index]

    @contextmanager
    def saved(self, columns: Sequence[int], *, sample: bool = False) -> Iterator[Saved]:
        table = self._table.select(list(columns)).slice(0, SAMPLE_ROWS if sample else None)
        if sample or table.get_total_buffer_size() <= _MOST_IN_MEMORY:
            sink = pa.BufferOutputStream()
            _write(sink, table.schema, table.to_batches())
            yield "table.arrow", sink.getvalue().to_pybytes()
            return
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            path = Path(folder, "table.arrow")
            _write(str(path), table.schema, table.to_batches())
            yield [path]


def from_arrow(data: Any, needed: list[str] | None) -> ArrowTable | None:
    """A table, or what exports one, unless it is a column. Only `needed` columns may be left."""
    if isinstance(data, pa.RecordBatch):
        data = pa.Table.from_batches([data])
    if isinstance(data, pa.Table):
        return ArrowTable(data)
    if hasattr(type(data), "scanner"):
        has_all = needed and set(needed) <= set(data.schema.names)
        data = data.scanner(columns=needed if has_all else None)
    if hasattr(type(data), "projected_schema"):
        data = data.to_reader()
    if not isinstance(data, pa.RecordBatchReader):
        try:
            if not hasattr(pa.RecordBatchReader, "from_stream"):
                return ArrowTable(pa.table(data))
            data = pa.RecordBatchReader.from_stream(data)
        except pa.ArrowInvalid as error:
            if "non-struct" in str(error):
                return None
            raise
    return from_batches(data.schema, data, needed)


def from_batches(schema: pa.Schema, batches: Iterable[Any], needed: list[str] | None) -> ArrowTable:
    """Reads a stream once. A long one is then mapped from a file, so that it need not fit."""
    if needed and all(schema.names.count(name) == 1 for name in needed):
        schema = pa.schema(map(schema.field, needed))
        batches = (batch.select(needed) for batch in batches)
    held, size, rest = [], 0, iter(batches)
    for batch in rest:
        held.append(batch)
        size += batch.get_total_buffer_size()
        if size > _MOST_IN_MEMORY:
            break
    else:
        return ArrowTable(pa.Table.from_batches(held, schema))
    with tempfile.TemporaryFile() as file:
        _write(file, schema, held, rest)
        file.flush()
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return ArrowTable(pa.ipc.open_stream(pa.py_buffer(mapped)).read_all())


def _write(sink: Any, schema: pa.Schema, *parts: Iterable[Any]) -> None:
    with pa.ipc.new_stream(sink, schema) as writer:
        for batches in parts:
            for batch in batches:
                writer.write_batch(batch)
