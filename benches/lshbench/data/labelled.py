"""Real records with their classes, in the plain files that `benches/recall` reads."""

import gzip
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from . import searches
from .cache import Cache, write_lines
from .corpora import glosses, wordnet_entries
from .exact_neighbours import Points, load_points

RECORDS = 30_000


def labelled(cache: Cache) -> Path:
    """The folder of the files. A class is a WordNet topic, a kind of garment, or a picture."""
    cache = cache.whole()

    def topics() -> Points:
        return np.array([int(entry.split()[1]) for entry in wordnet_entries(cache)])

    def garments() -> Points:
        with cache.package("dataset-fashion-mnist") as folder:
            content = gzip.decompress(next(folder.rglob("train-labels*")).read_bytes())
        return np.frombuffer(content, np.uint8, offset=8)

    def write(read: Callable[[], tuple[Points, Points]], path: Path) -> None:
        records, classes = read()
        rows = np.arange(RECORDS) * len(records) // RECORDS
        if records.dtype == object:
            cache.file(f"recall/{path.stem}.txt", partial(write_lines, lines=records[rows]))
        else:
            cache.file(f"recall/{path.stem}.f32", records[rows].astype("<f4").tofile)
        classes[rows].astype("<u4").tofile(path)

    sources: dict[str, Callable[[], tuple[Points, Points]]] = {
        "minilm": lambda: (load_points(searches.embeddings(cache)), topics()),
        "glosses": lambda: (load_points(glosses(cache).records), topics()),
        "fashion": lambda: (searches.fashion(cache).base_points, garments()),
        "sift": lambda: searches.sift_descriptors(cache),
    }
    for name, read in sources.items():
        cache.file(f"recall/{name}.classes", partial(write, read))
    return cache.root / "recall"
