"""Collections of vectors, codes and words, with queries and their true neighbours."""

import gzip
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from .cache import Cache, read_lines, write_lines
from .corpora import glosses
from .exact_neighbours import Points, cosine_pairs, load_points, nearest
from .pairs import write_pairs

PAIRS_THRESHOLD = 0.9
PRINTS_RADIUS = 3


@dataclass(frozen=True)
class Search:
    """`truth` holds the distances of each query's `k` nearest points, nearest first."""

    name: str
    metric: str
    k: int
    base: Path
    queries: Path
    truth: Path
    truth_ids: Path

    @cached_property
    def base_points(self) -> Points:
        return load_points(self.base)

    @cached_property
    def query_points(self) -> Points:
        return load_points(self.queries)


def minilm(cache: Cache) -> Search:
    """Embedded definitions. Every twentieth is a query, and is left out of the collection."""
    return _search(
        cache,
        "minilm",
        "cosine",
        10,
        lambda: np.delete(load_points(embeddings(cache)), np.s_[::20], axis=0),
        lambda: load_points(embeddings(cache))[::20],
    )


def minilm_pairs(cache: Cache) -> tuple[Path, Path]:
    """All the embedded definitions, and their close pairs."""
    points = embeddings(cache)
    return points, cache.file(
        "minilm/pairs.tsv",
        lambda path: write_pairs(path, cosine_pairs(load_points(points), PAIRS_THRESHOLD)),
    )


def bits(cache: Cache) -> Search:
    """The signs of minilm."""
    return _search(
        cache,
        "bits",
        "hamming",
        10,
        lambda: np.packbits(minilm(cache).base_points > 0, axis=1),
        lambda: np.packbits(minilm(cache).query_points > 0, axis=1),
    )


def fashion(cache: Cache) -> Search:
    """Fashion-MNIST's training images, searched for its test images."""
    return _search(
        cache,
        "fashion",
        "euclidean",
        10,
        lambda: _images(cache, "train"),
        lambda: _images(cache, "t10k"),
    )


def fashion_manhattan(cache: Cache) -> Search:
    """With a tenth of the queries, since no matrix product speeds up this scan."""
    source = fashion(cache)
    return _search(
        cache,
        "fashion-manhattan",
        "manhattan",
        10,
        lambda: source.base_points,
        lambda: source.query_points[:1000],
    )


def fashion_tenfold(cache: Cache) -> Search:
    """The images, and nine copies of them moved by a pixel or two."""
    source = fashion(cache)
    moves = [(down, right) for down in (0, -1, 1) for right in (0, -1, 1)] + [(0, 2)]

    def shifted() -> Points:
        framed = np.pad(source.base_points.reshape(-1, 28, 28), ((0, 0), (2, 2), (2, 2)))
        copies = [framed[:, 2 - y : 30 - y, 2 - x : 30 - x] for y, x in moves]
        return np.concatenate(copies).reshape(-1, 784)

    return _search(
        cache, "fashion-tenfold", "euclidean", 10, shifted, lambda: source.query_points[:1000]
    )


def sift(cache: Cache) -> Search:
    """Descriptors of pictures. Every twelfth picture is left out, and gives the queries."""

    def part(is_query: bool, most: int) -> Points:
        rows, pictures = sift_descriptors(cache)
        rows = rows[(pictures % 12 == 0) == is_query]
        return _evenly(rows, cache.share(min(most, len(rows)))).astype(np.float32)

    return _search(
        cache, "sift", "euclidean", 10, lambda: part(False, 10**7), lambda: part(True, 5000)
    )


def sift_descriptors(cache: Cache) -> tuple[Points, Points]:
    """All the descriptors, and the picture of each."""

    def write(path: Path) -> None:
        from .sift import descriptors  # OpenCV is slow to load and seldom needed.

        rows, pictures = descriptors(cache)
        np.savez(path, rows=rows, pictures=pictures)

    stored = np.load(cache.whole().file("sift/descriptors.npz", write))
    return stored["rows"], stored["pictures"]


def words(cache: Cache) -> Search:
    """A long word list, searched for 2,000 evenly spaced misspellings from codespell's list."""

    def dictionary() -> Points:
        with cache.package("wamerican-insane") as folder:
            lines = read_lines(folder / "usr/share/dict/american-english-insane")
        distinct = np.array(sorted({line.lower() for line in lines}), dtype=object)
        return _evenly(distinct, cache.share(len(distinct)))

    def misspellings() -> Points:
        with cache.package("codespell") as folder:
            lines = read_lines(next(folder.rglob("dictionary.txt")))
        wrong = np.array([line.partition("->")[0].lower() for line in lines], dtype=object)
        return _evenly(wrong, cache.share(2000))

    return _search(cache, "words", "edit", 1, dictionary, misspellings)


def planted(cache: Cache, points: int) -> Search:
    """Random unit vectors. Each query has cosine 0.75 with one: a distance of 0.707."""
    name = f"planted-{points}"

    def base() -> Points:
        shape = (cache.share(points), 128)
        return _unit(np.random.default_rng(points).standard_normal(shape, np.float32))

    def queries() -> Points:
        random = np.random.default_rng(points + 1)
        rows = random.integers(cache.share(points), size=cache.share(2000))
        targets = base()[rows]
        away = random.standard_normal(targets.shape, np.float32)
        away = _unit(away - (away * targets).sum(axis=1, keepdims=True) * targets)
        return _unit(0.75 * targets + (1 - 0.75**2) ** 0.5 * away)

    return _search(cache, name, "cosine", 1, base, queries)


def gaussian(cache: Cache, width: int) -> Search:
    """Independent coordinates, in which no index has anything to find."""

    def draw(count: int, seed: int) -> Points:
        return np.random.default_rng(seed).standard_normal((cache.share(count), width), np.float32)

    name = f"gaussian-{width}"
    return _search(cache, name, "euclidean", 10, lambda: draw(50_000, 1), lambda: draw(1000, 2))


def prints(cache: Cache) -> Search:
    """Random 64-bit codes. Each query is three bits from one; `k` covers all in that radius."""

    def base() -> Points:
        return np.random.default_rng(64).integers(256, size=(cache.share(10**6), 8), dtype=np.uint8)

    def queries() -> Points:
        random, codes, count = np.random.default_rng(65), base(), cache.share(5000)
        flips = random.permuted(np.tile(np.arange(64) < PRINTS_RADIUS, (count, 1)), axis=1)
        return np.asarray(codes[random.integers(len(codes), size=count)] ^ np.packbits(flips, 1))

    return _search(cache, "prints", "hamming", 4, base, queries)


def _search(
    cache: Cache,
    name: str,
    metric: str,
    k: int,
    make_base: Callable[[], Points],
    make_queries: Callable[[], Points],
) -> Search:
    def store(stem: str, make: Callable[[], Points]) -> Path:
        if metric == "edit":
            return cache.file(f"{name}/{stem}.txt", lambda path: write_lines(path, make()))
        return cache.file(f"{name}/{stem}.npy", lambda path: np.save(path, make()))

    base, queries = store("base", make_base), store("queries", make_queries)

    def write_truth(path: Path) -> None:
        ids, found = nearest(metric, load_points(base), load_points(queries), k)
        cache.file(f"{name}/truth-ids.npy", lambda path: np.save(path, ids))
        np.save(path, found)

    truth = cache.file(f"{name}/truth-distances.npy", write_truth)
    return Search(name, metric, k, base, queries, truth, truth.with_name("truth-ids.npy"))


def embeddings(cache: Cache) -> Path:
    """Every definition as a unit vector."""

    def write_halves(path: Path) -> None:
        from .embed import embed  # Its packages are slow to load and seldom needed.

        np.save(path, embed(read_lines(glosses(cache.whole()).records)))

    def write(path: Path) -> None:
        halves = load_points(cache.slow_file("minilm/glosses-minilm.f16.npy", write_halves))
        np.save(path, _unit(halves[: cache.share(len(halves))].astype(np.float32)))

    return cache.file("minilm/all.npy", write)


def _images(cache: Cache, part: str) -> Points:
    with cache.package("dataset-fashion-mnist") as folder:
        content = gzip.decompress(next(folder.rglob(f"{part}-images*")).read_bytes())
    images = np.frombuffer(content, np.uint8, offset=16).reshape(-1, 784)
    return images[: cache.share(len(images))].astype(np.float32)


def _unit(vectors: Points) -> Points:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def _evenly(points: Points, count: int) -> Points:
    return points[np.arange(count) * len(points) // count]
