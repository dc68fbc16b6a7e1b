"""A corpus of plain lines in the other formats, as Python saves them."""

import json
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from .cache import Cache, read_lines, write_lines


def json_lines(cache: Cache, lines: Path) -> Path:
    """Every character beyond ASCII is escaped."""

    def write(path: Path) -> None:
        records = ({"id": row, "text": text} for row, text in enumerate(read_lines(lines)))
        write_lines(path, map(json.dumps, records))

    return cache.file(f"{lines.parent.name}/records.jsonl", write)


def parquet(cache: Cache, lines: Path) -> Path:
    """With pyarrow's defaults, which compress with Snappy."""

    def write(path: Path) -> None:
        texts = read_lines(lines)
        pq.write_table(pa.table({"id": range(len(texts)), "text": texts}), path)

    return cache.file(f"{lines.parent.name}/records.parquet", write)
