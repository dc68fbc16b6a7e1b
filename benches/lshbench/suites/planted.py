"""Random vectors with one planted neighbour: growth with n, and a stored index's first answer."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from ..bench import Bench
from ..data.searches import planted
from ..process import MEGABYTE, Run
from ..worker import Searched, start
from .contest import SINGLE, contest

QUERIES = 1000
SMALL = "lsh, one at a time, a tenth of the points"


def growth(bench: Bench) -> None:
    small, large = planted(bench.cache, 100_000), planted(bench.cache, 1_000_000)
    with contest(bench, small, "planted, a tenth", "k = 1, 300 queries.") as match:
        ours = match.start("lsh")
        match.build({"lsh": ours})
        match.race_each_recall(ours, 300)

    note = f"k = 1, {QUERIES:,} queries, of which the scans answer 10."
    with (
        contest(bench, large, "planted, guaranteed", note) as match,
        start(bench, small, "lsh", guaranteed=True) as tenth,
    ):
        ours, flat = match.start("lsh", guaranteed=True), match.start("flat")
        match.build({"lsh": ours, "lsh, a tenth of the points": tenth})
        flat.build()
        scans: dict[str, Callable[[], Searched]] = {
            "lsh exact scan, one at a time": partial(ours.search, 1.0, 10, single=True),
            "faiss exact scan, one at a time": partial(flat.search, 1, 10, single=True),
        }
        match.race(ours, 0.5, QUERIES)
        others = {SMALL: partial(tenth.search, 0.9, QUERIES, single=True)} | scans
        results = match.race(ours, 0.9, QUERIES, others)
        match.race(ours, 0.99, QUERIES)

    speed, name = results[SINGLE].speed, "planted, guaranteed"
    fastest_scan = max(results[scan].speed for scan in scans)
    bench.report.recall(f"{name}, a tenth of the points", results[SMALL].recall, 0.9)
    bench.report.at_least(f"{name}, at 0.9: speed ÷ the faster scan's", speed / fastest_scan, 50)
    bench.report.at_most(f"{name}, at 0.9: query time ÷ a tenth's", results[SMALL].speed / speed, 4)


def first_query(bench: Bench) -> None:
    data = planted(bench.cache, 1_000_000)
    index, query, output = (bench.scratch / name for name in ("index.lsh", "query.npy", "out.tsv"))
    np.save(query, data.query_points[:1])
    table = bench.report.table(
        "A stored index's first query",
        f"The whole `lsh query` process, for one query on planted's {len(data.base_points):,}"
        " points, at the default k and recall. Nine of the ten neighbours are noise, so the query"
        " reads all over the file. A cold run first drops the file from the page cache. A warm run"
        " follows one, and spends most of its time in the kernel, mapping the small pages that it"
        " left. The build uses two threads.",
        *("Index", "Build s", "Size MB", "After the build ms", "Warm ms", "Cold ms"),
    )

    def ask(cold: bool) -> Run:
        if cold:
            _evict(index)
        return bench.lsh("query", index, query, output=output)

    built = bench.lsh("build", data.base, "-o", index, output=output, threads=2)
    fresh = 1000 * bench.alternate({"fresh": partial(ask, False)})["fresh"].seconds
    runs = bench.alternate({"cold": partial(ask, True), "warm": partial(ask, False)})
    warm, cold = (1000 * runs[name].seconds for name in ("warm", "cold"))
    table.add("default", built.seconds, index.stat().st_size / MEGABYTE, fresh, warm, cold)
    for state, time in (("after the build", fresh), ("warm", warm), ("cold", cold)):
        bench.report.at_most(f"stored index: first answer, {state}", time, 100, " ms")


def _evict(path: Path) -> None:
    with path.open("rb") as file:
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
