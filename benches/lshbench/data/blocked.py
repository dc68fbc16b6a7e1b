"""Generated tables with blocks and huge clusters, whose matches are known by construction."""

import random
import string
from collections.abc import Callable, Iterator
from pathlib import Path

from .cache import Cache, write_lines

TEMPLATES = 5


def _letters(rng: random.Random, count: int) -> str:
    return "".join(rng.choices(string.ascii_lowercase, k=count))


def _table(cache: Cache, name: str, rows: Callable[[random.Random], Iterator[str]]) -> Path:
    def write(path: Path) -> None:
        write_lines(path, rows(random.Random(name)))

    return cache.file(f"tables/{name}.csv", write)


def blocks(cache: Cache, records: int, size: int) -> Path:
    """Blocks of `size` records, shuffled together. Half of the records are one edit from another in
    their block. Every block starts with the same text."""

    def rows(rng: random.Random) -> Iterator[str]:
        texts, common = [], _letters(rng, 30)
        for row in range(0, records, 4):
            twin, first = _letters(rng, 30), _letters(rng, 30) if row % size else common
            four = (first, twin + "1", twin + "2", _letters(rng, 30))
            texts += [f"{text},b{row // size}" for text in four]
        rng.shuffle(texts)
        yield "text,block"
        yield from texts

    return _table(cache, f"blocks-{records}-{size}", rows)


def clusters(cache: Cache, records: int, templates: int, side: str) -> Path:
    """Near copies of a few templates, all different, each of a higher `quality` than the last.
    Every `side` has the same templates."""

    def rows(rng: random.Random) -> Iterator[str]:
        stems = [_letters(random.Random(number), 150) for number in range(templates)]
        yield "text,quality"
        for row in range(records):
            yield f"{rng.choice(stems)} {side}{row},{row}"

    return _table(cache, f"clusters-{records}-{templates}-{side}", rows)
