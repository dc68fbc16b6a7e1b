"""The same records in one file and in a folder of shards, as Python saves them."""

import csv
import gzip
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from .cache import Cache, write_lines

SHARDS = 1000

# Saves records, the first of which has this number.
Save = Callable[[Path, Any, int], object]


def _json_lines(texts: Sequence[str], first: int) -> list[str]:
    return [json.dumps({"id": row, "text": text}) for row, text in enumerate(texts, first)]


def _gzip(path: Path, texts: Sequence[str], first: int) -> None:
    with gzip.open(path, "wt", compresslevel=6) as out:
        out.writelines(f"{line}\n" for line in _json_lines(texts, first))


def _csv(path: Path, texts: Sequence[str], first: int) -> None:
    with path.open("w", encoding="utf-8", newline="") as out:
        csv.writer(out).writerows([("id", "text"), *enumerate(texts, first)])


def _parquet(path: Path, texts: Sequence[str], first: int) -> None:
    pq.write_table(pa.table({"id": range(first, first + len(texts)), "text": texts}), path)


SAVERS: dict[str, Save] = {
    "jsonl": lambda path, texts, first: write_lines(path, _json_lines(texts, first)),
    "jsonl.gz": _gzip,
    "csv": _csv,
    "parquet": _parquet,
    "npy": lambda path, vectors, _: np.save(path, vectors),
}


def both(cache: Cache, name: str, extension: str, load: Callable[[], Any]) -> tuple[Path, Path]:
    """The file and the folder. Each shard has the same number of records, give or take one."""
    save = SAVERS[extension]

    def write_folder(folder: Path) -> None:
        folder.mkdir()
        records = load()
        for shard in range(SHARDS):
            start, end = (len(records) * at // SHARDS for at in (shard, shard + 1))
            save(folder / f"part-{shard}.{extension}", records[start:end], start)

    whole = cache.file(f"{name}/records.{extension}", lambda path: save(path, load(), 0))
    return whole, cache.file(f"{name}/shards-{extension.replace('.', '-')}", write_folder)
