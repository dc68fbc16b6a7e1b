"""A stored index that changes a little at a time."""

import os
import statistics
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ..bench import Bench
from ..data.cache import read_lines, write_lines
from ..data.corpora import glosses
from ..data.exact_neighbours import Points
from ..data.searches import fashion, minilm, planted, words
from ..machine import AVX2
from ..process import Run

BATCH = 10
ADDS = 1000
# Queries are slowest just before a merge, so they are timed at several points of the cycle.
STOPS = (250, 500, 750, ADDS)
CHECKED = 300


def small_changes(bench: Bench) -> None:
    _change_times(bench)
    table = bench.report.table(
        "Queries after many small adds",
        f"Whole `lsh query` processes, on an index that took its last records in {ADDS:,} runs of"
        f" `lsh add`, and on one built from the same records. They are timed after every"
        f" {STOPS[0]} adds. The recall is that of the first {CHECKED} queries, at the end.",
        *("Data", "Query", "Mean add ms", "Time ÷ fresh", "At worst", "Size ÷ fresh", "Recall"),
    )
    nearest, close = ("-k", "10", "--recall", "0.9"), ("--threshold", "0.8", "--recall", "0.99")
    texts = read_lines(glosses(bench.cache).records)
    jobs: list[tuple[str, str, Points | Sequence[str], Points | Sequence[str], list[Sequence[str]]]]
    jobs = [("glosses", "jaccard", texts, texts[::20], [nearest, close])]
    for data in (minilm(bench.cache), fashion(bench.cache), words(bench.cache)):
        asked = ("-k", str(data.k), "--recall", "0.9")
        jobs.append((data.name, data.metric, data.base_points, data.query_points, [asked]))
    for name, metric, records, queries, requests in jobs:
        grown = _Grown(bench, metric, records, queries)
        ratios = [[grown.slowness(stop, request) for request in requests] for stop in STOPS]
        size = grown.index.stat().st_size / grown.fresh.stat().st_size
        for request, each in zip(requests, zip(*ratios, strict=True), strict=True):
            job, recall = " ".join(request[:2]), grown.recall(request)
            add = 1000 * statistics.mean(grown.add_seconds)
            table.add(name, job, add, each[-1], max(each), size, recall)
            bench.report.at_most(f"{name}, {job}: time after adds ÷ fresh", each[-1], 1.5)
            bench.report.recall(f"{name}, {job}, after adds", recall, float(request[3]))


def _change_times(bench: Bench) -> None:
    points, output = planted(bench.cache, 1_000_000).base_points, bench.scratch / "out"
    sizes = [len(points) * 2 // 25, len(points) * 4 // 5]
    table = bench.report.table(
        "Changing ten records",
        "The whole process, syncs included, on planted's vectors: the median of 50 runs in a row.",
        *("Vectors", "Add ms", "Remove ms"),
    )
    indexes = [bench.scratch / f"{size}.lsh" for size in sizes]
    for size, index in zip(sizes, indexes, strict=True):
        base = _save(bench.scratch / "base", points[:size])
        bench.lsh("build", base, "-o", index, output=output, threads=2)
        base.unlink()
    os.sync()
    seconds = defaultdict(list)
    for start in range(0, 50 * BATCH, BATCH):
        new = _save(bench.scratch / "new", points[-start - BATCH :][:BATCH])
        for index in indexes:
            for verb, rest in (("add", [new]), ("remove", range(start, start + BATCH))):
                run = bench.lsh(verb, index, *rest, output=output, simd=AVX2)
                seconds[verb, index].append(run.seconds)
    times = {job: 1000 * statistics.median(each) for job, each in seconds.items()}
    for size, index in zip(sizes, indexes, strict=True):
        table.add(size, times["add", index], times["remove", index])
        index.unlink()
    for verb in ("add", "remove"):
        growth = times[verb, indexes[1]] / times[verb, indexes[0]]
        bench.report.at_most(f"{verb} ten records: time at ten times the vectors", growth, 2)


def _save(stem: Path, records: Points | Sequence[str]) -> Path:
    if isinstance(records, np.ndarray) and records.ndim == 2:
        np.save(stem.with_suffix(".npy"), records)
        return stem.with_suffix(".npy")
    write_lines(stem.with_suffix(".txt"), records)
    return stem.with_suffix(".txt")


class _Grown:
    """An index that grows by small adds, beside a fresh build of the same records."""

    def __init__(
        self,
        bench: Bench,
        metric: str,
        records: Points | Sequence[str],
        queries: Points | Sequence[str],
    ) -> None:
        self._bench, self._metric = bench, metric
        self._records = np.asarray(
            records, dtype=None if isinstance(records, np.ndarray) else object
        )
        self._records = np.random.default_rng(0).permutation(self._records)
        self._queries = _save(bench.scratch / "queries", queries)
        self._checked = _save(bench.scratch / "checked", queries[:CHECKED])
        self._batch = min(BATCH, max(len(records) // (2 * ADDS), 1))
        self._held = len(records) - ADDS * self._batch
        self.index, self.fresh = bench.scratch / "grown.lsh", bench.scratch / "fresh.lsh"
        self.add_seconds: list[float] = []
        self._build(self.index)

    def slowness(self, adds: int, request: Sequence[str]) -> float:
        """The time of the queries after this many adds, over that on a fresh build."""
        if len(self.add_seconds) < adds:
            while len(self.add_seconds) < adds:
                new = _save(self._bench.scratch / "new", self._records[self._held :][: self._batch])
                self.add_seconds.append(self._lsh("add", self.index, new).seconds)
                self._held += self._batch
            self._build(self.fresh)
        ask = partial(self._lsh, "query")
        jobs = {it: partial(ask, it, self._queries, *request) for it in (self.index, self.fresh)}
        runs = self._bench.alternate(jobs)
        return runs[self.index].seconds / runs[self.fresh].seconds

    def recall(self, request: Sequence[str]) -> float:
        """Against the exact answers of the fresh build. A tie with a true neighbour counts."""
        found = self._scores(self.index, request)
        truth = self._scores(self.fresh, [*request[:2], "--recall", "1"])
        good = sum(score in truth[query] for query, scores in found.items() for score in scores)
        return good / sum(map(len, truth.values()))

    def _scores(self, index: Path, request: Sequence[str]) -> dict[str, list[str]]:
        self._lsh("query", index, self._checked, *request)
        scores = defaultdict(list)
        for query, _, score in map(str.split, read_lines(self._bench.scratch / "out")[1:]):
            scores[query].append(score)
        return scores

    def _build(self, index: Path) -> None:
        base = _save(self._bench.scratch / "base", self._records[: self._held])
        self._lsh("build", base, "--metric", self._metric, "-o", index)

    def _lsh(self, *arguments: object) -> Run:
        return self._bench.lsh(*arguments, output=self._bench.scratch / "out", simd=AVX2)
