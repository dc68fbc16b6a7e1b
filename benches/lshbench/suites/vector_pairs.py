"""Every close pair of real embeddings."""

import time
from collections.abc import Callable
from functools import partial

import faiss

from ..bench import RECALLS, Bench
from ..data.exact_neighbours import load_points
from ..data.pairs import read_pairs
from ..data.searches import PAIRS_THRESHOLD, minilm_pairs
from ..process import Run
from ..report import share
from .joins import Joined, lsh_pairs

# The exact search costs the same for every row, so it is timed on one row in this many.
STRIDE = 40
PEER, TWO_THREADS = "faiss exact range search", "lsh, recall 0.99, two threads"


def against_range_search(bench: Bench) -> None:
    path, pairs = minilm_pairs(bench.cache)
    points, truth = load_points(path), read_pairs(pairs)
    index = faiss.IndexFlatIP(points.shape[1])
    index.add(points)

    def exact() -> Run:
        sample = points[::STRIDE].copy()
        began = time.perf_counter()
        index.range_search(sample, PAIRS_THRESHOLD)
        return Run(time.perf_counter() - began)

    def ours(recall: float, threads: int = 1) -> Joined:
        options = ("--threshold", PAIRS_THRESHOLD, "--recall", recall)
        return lsh_pairs(bench, path, truth, *options, threads=threads)

    faiss.omp_set_num_threads(1)
    jobs: dict[str, Callable[[], Joined | Run]] = {
        "lsh, recall 0.99": partial(ours, 0.99),
        TWO_THREADS: partial(ours, 0.99, 2),
        PEER: exact,
    }
    timed = bench.alternate(jobs)
    peer_seconds = timed[PEER].seconds * len(points) / len(points[::STRIDE])
    results = {name: joined for name, joined in timed.items() if isinstance(joined, Joined)}
    results |= {f"lsh, recall {recall}": ours(recall) for recall in (0.9, 0.5)}

    report, name = bench.report, "minilm pairs"
    table = report.table(
        name,
        f"{len(points):,} vectors, {len(truth):,} pairs at cosine ≥ {PAIRS_THRESHOLD}. faiss's"
        f" time is scaled up from one row in {STRIDE}.",
        *("Program", "Seconds", "Recall", "Precision", "Peak MB"),
    )
    for label, joined in results.items():
        quality = (share(joined.recall), share(joined.precision))
        table.add(label, joined.seconds, *quality, joined.run.peak_mb)
    table.add(PEER, peer_seconds, None, None, None)
    for recall in RECALLS:
        report.recall(name, results[f"lsh, recall {recall}"].recall, recall)
    report.at_most(f"{name}: false pairs", sum(j.false_pairs for j in results.values()), 0, "")
    seconds = results["lsh, recall 0.99"].seconds
    report.at_least(f"{name}: speed ÷ exact range search's", peer_seconds / seconds, 30)
    ratio = seconds / results[TWO_THREADS].seconds
    report.at_least(f"{name}: speed, two threads ÷ one", ratio, 1.7)
