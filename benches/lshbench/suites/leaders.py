"""Dense vectors against the fastest peers: queries, the neighbour graph, and pure noise."""

import os
import time
from functools import partial

import numpy as np

from ..bench import Bench
from ..data import searches
from ..data.exact_neighbours import Ids, Points, distances, nearest
from ..data.searches import Search
from ..machine import AVX2
from ..process import Run
from ..report import share
from ..sweep import Sweep
from .contest import BATCH, SINGLE, Peer, contest

QUERIES = 5000
SYMPHONY = "SymphonyQG"
RERANKED = (30, 100, 400, 1600)
# The rows whose true neighbours judge a graph.
JUDGED = 2000


def queries(bench: Bench) -> None:
    note = (
        f"k = 10, {QUERIES:,} queries. SymphonyQG has degree 32 and its default build, which is"
        " timed once and then kept. LoRANN and ScaNN answer 1,000 queries."
    )
    for recipe in (searches.minilm, searches.fashion, searches.sift):
        data, report = recipe(bench.cache), bench.report
        with contest(bench, data, f"{data.name}, the fastest peers", note) as match:
            ours = match.start("lsh", simd=AVX2)
            peers = [Peer(SYMPHONY, Sweep(match.start("symphonyqg"), QUERIES, 1024), "beam {}")]
            for name in ("LoRANN", "ScaNN"):
                sweep = Sweep(match.start(name.lower()), 1000, 256, RERANKED, 0.1)
                peers.append(Peer(name, sweep, "{} cells, rerank {}"))
            match.build({"lsh": ours} | {peer.name: peer.sweep.worker for peer in peers})
            match.peers += peers
            for recall in (0.9, 0.99):
                results, job = match.race(ours, recall, QUERIES), f"{data.name} at {recall}"
                for peer in (peer.name for peer in peers if peer.name in results):
                    ratio = results[BATCH].speed / results[peer].speed
                    report.at_least(f"{job}, in a batch: speed ÷ {peer}'s", ratio, 1)
                ratio = results[SINGLE].speed / results[SYMPHONY].speed
                report.at_least(f"{job}, one at a time: speed ÷ {SYMPHONY}'s", ratio, 0.7)
            ratio = match.builds[SYMPHONY].seconds / match.builds["lsh"].seconds
            report.at_least(f"{data.name}: build speed ÷ {SYMPHONY}'s", ratio, 10)
            match.plot()


def graph(bench: Bench) -> None:
    table = bench.report.table(
        "The 10 nearest of every point",
        "lsh is the whole `lsh pairs -k 10`, asked for pynndescent's recall or 0.9. pynndescent"
        " has its defaults, and is compiled for AVX2 before it is timed. Recall is measured on"
        f" {JUDGED:,} rows.",
        *("Data", "Program", "Recall asked", "Recall", "Seconds"),
    )
    for data in (searches.minilm(bench.cache), searches.fashion(bench.cache)):
        rows = np.linspace(0, len(data.base_points) - 1, JUDGED).astype(np.int64)
        limits = nearest(data.metric, data.base_points, data.base_points[rows], 11)[1][:, -1]
        recall = partial(_graph_recall, data, rows, limits)
        _descend(data.base_points[:5000], data.metric)
        their_seconds, their_graph = _descend(data.base_points, data.metric)
        asked, output = max(0.9, round(recall(their_graph), 3)), bench.scratch / "graph.tsv"
        options = ("-k", 10, "--metric", data.metric, "--recall", asked)
        job = partial(bench.lsh, "pairs", data.base, *options, output=output, simd=AVX2)
        ours: Run = bench.alternate({"lsh": job})["lsh"]
        lines = [line.split("\t") for line in output.read_text().splitlines()]
        found = recall(np.array([int(b) for a, b, _ in lines if a.isdigit()]).reshape(-1, 10))
        table.add(data.name, "lsh", f"{asked:g}", share(found), ours.seconds)
        table.add(data.name, "pynndescent", None, share(recall(their_graph)), their_seconds)
        bench.report.recall(f"{data.name} graph", found, asked)
        ratio = their_seconds / ours.seconds
        bench.report.at_least(f"{data.name} graph: speed ÷ pynndescent's", ratio, 3)


def _descend(points: Points, metric: str) -> tuple[float, Ids]:
    if AVX2:
        os.environ.update(NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="")
    from pynndescent import NNDescent  # It takes a quarter of a minute to load.

    points, began = points.copy(), time.perf_counter()
    # A point is among its own neighbours.
    found = NNDescent(points, metric, n_neighbors=11, n_jobs=1, random_state=1).neighbor_graph[0]
    return time.perf_counter() - began, found


def _graph_recall(data: Search, rows: Ids, limits: Points, found: Ids) -> float:
    points, hits = data.base_points, 0
    for row, limit in zip(rows, limits, strict=True):
        others = np.setdiff1d(found[row], [row, -1])
        apart = distances(data.metric, points[np.full(len(others), row)], points[others])
        hits += min(10, int((apart <= limit * (1 + 1e-9)).sum()))
    return hits / (10 * len(rows))


def structureless(bench: Bench) -> None:
    note = "k = 10, 1,000 queries. The scan is our own, which recall 1 asks for."
    for width in (128, 768):
        data = searches.gaussian(bench.cache, width)
        with contest(bench, data, f"Gaussian noise in {width} dimensions", note) as match:
            ours = match.start("lsh", simd=AVX2)
            match.build({"lsh": ours}, weigh=False)
            for recall in (0.9, 0.99):
                scan = {"exact scan": partial(ours.search, 1.0, 1000)}
                results = match.race(ours, recall, 1000, scan, has_single=False)
                ratio = results[BATCH].speed / results["exact scan"].speed
                name = f"{width} dimensions at {recall}: speed ÷ the exact scan's"
                bench.report.at_least(name, ratio, 0.95)
