"""`lshx.spark` on a standalone cluster: against MLlib, its shuffles, and a lost worker."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import DataFrame

import lshx
import lshx.spark

from .. import cluster
from ..bench import Bench
from ..data.cache import read_lines
from ..data.corpora import THRESHOLD, Corpus, glosses, kernel
from ..data.pairs import read_pairs
from ..peers import mllib
from ..process import Run
from ..report import share
from .joins import judge

Join = Callable[[DataFrame], DataFrame]

# MLlib's time is quadratic, so the ratio depends on the slice.
MLLIB_SLICES = (0.15, 0.25)
KERNEL_SLICE = 0.02
WARM_UP_RECORDS = 1000
BROADCAST = "spark.sql.autoBroadcastJoinThreshold"


@dataclass(frozen=True)
class Outcome:
    seconds: float
    shuffled_bytes: int
    rows: list[tuple[int, ...]]


def on_a_cluster(bench: Bench) -> None:
    with cluster.start(bench.scratch) as running:
        for scale in MLLIB_SLICES:
            _against_mllib(bench, running, scale)
        # No table of a large corpus is small enough to broadcast.
        running.spark.conf.set(BROADCAST, -1)
        _shuffles(bench, running)
        _lost_worker(bench, running)


def _against_mllib(bench: Bench, running: cluster.Cluster, scale: float) -> None:
    corpus = _slice(bench, glosses, scale)
    records = _load(bench, running, corpus)
    size = int(corpus.shingle.removeprefix("chars:"))
    joins: dict[str, Join] = {
        "lshx.spark": partial(_pairs, corpus),
        "MLlib MinHashLSH": lambda records: mllib.pairs(records, size, THRESHOLD),
    }
    for join in joins.values():
        _time(running, join, records.where(f"id < {WARM_UP_RECORDS}"))
    jobs = {name: partial(_time, running, join, records) for name, join in joins.items()}
    count, truth, results = records.count(), read_pairs(corpus.pairs), []
    table = bench.report.table(
        f"Against MLlib, {count:,} records",
        f"A slice of the glosses, `{corpus.shingle}`, {len(truth):,} pairs. A standalone master"
        " and two workers of one core each, warmed up. MLlib has"
        f" {mllib.TABLES} hash tables, the fewest that promise a recall of 0.99. Its time is"
        " quadratic in the records, while at this size ours is Spark's fixed cost for each stage.",
        *("Program", "Seconds", "Recall", "Precision", "Shuffle bytes a record"),
    )
    for name, outcome in bench.alternate(jobs).items():
        joined = judge(Run(outcome.seconds), {(row[0], row[1]) for row in outcome.rows}, truth)
        quality = share(joined.recall), share(joined.precision)
        table.add(name, outcome.seconds, *quality, outcome.shuffled_bytes // count)
        results.append(joined)
    ours, theirs = results
    label = f"Spark, {count:,} records"
    bench.report.at_least(f"{label}: speed ÷ MLlib's", theirs.seconds / ours.seconds, 10)
    bench.report.recall(label, ours.recall, 0.99)
    bench.report.holds(f"{label}: recall at least MLlib's", ours.recall >= theirs.recall)


def _shuffles(bench: Bench, running: cluster.Cluster) -> None:
    table = bench.report.table(
        "Shuffles",
        "`lshx.spark.pairs` with broadcast joins turned off, as they are for a large corpus."
        " Shuffle bytes are compressed, and summed over all stages.",
        *("Data", "Records", "Text bytes a record", "Seconds", "Shuffle bytes a record"),
    )
    for corpus in (glosses(bench.cache), _slice(bench, kernel, KERNEL_SLICE)):
        outcome = _time(running, partial(_pairs, corpus), _load(bench, running, corpus))
        count = len(read_lines(corpus.records))
        text, shuffled = corpus.records.stat().st_size // count, outcome.shuffled_bytes // count
        table.add(corpus.name, count, text, outcome.seconds, shuffled)
        same = outcome.rows == _on_one_machine(corpus)
        bench.report.holds(f"Spark, {corpus.name}: the pairs of one machine", same)


def _lost_worker(bench: Bench, running: cluster.Cluster) -> None:
    corpus = _slice(bench, glosses, MLLIB_SLICES[0])
    records, before = _load(bench, running, corpus), running.shuffled_bytes()
    finished, killed = threading.Event(), threading.Event()

    def kill_once_the_texts_are_signed() -> None:
        while not (finished.wait(0.1) or killed.is_set()):
            if running.shuffled_bytes() - before > 2 * corpus.records.stat().st_size:
                running.kill_worker()
                killed.set()

    killer = threading.Thread(target=kill_once_the_texts_are_signed)
    killer.start()
    try:
        outcome = _time(running, partial(_pairs, corpus), records)
    finally:
        finished.set()
        killer.join()
    if not killed.is_set() or running.executors() != 1:
        raise RuntimeError("the job did not lose a worker")
    same = outcome.rows == _on_one_machine(corpus)
    bench.report.holds("Spark: the same pairs with a worker killed mid-job", same)


def _slice(bench: Bench, recipe: Callable[..., Corpus], scale: float) -> Corpus:
    return recipe(replace(bench.cache, scale=min(bench.cache.scale, scale)))


def _load(bench: Bench, running: cluster.Cluster, corpus: Corpus) -> DataFrame:
    """The corpus as a Parquet file of `id` and `text`, in a part for each worker."""
    texts, folder = read_lines(corpus.records), bench.scratch / f"{corpus.name}.parquet"
    table = pa.table({"id": range(len(texts)), "text": texts})
    folder.mkdir(exist_ok=True)
    half = len(texts) // 2
    for name, part in (("0.parquet", table.slice(0, half)), ("1.parquet", table.slice(half))):
        pq.write_table(part, folder / name)
    return running.spark.read.parquet(str(folder))


def _pairs(corpus: Corpus, records: DataFrame) -> DataFrame:
    return lshx.spark.pairs(records, "text", "id", shingle=corpus.shingle)


def _on_one_machine(corpus: Corpus) -> list[tuple[int, ...]]:
    columns = lshx.pairs(read_lines(corpus.records), shingle=corpus.shingle)
    return list(zip(*(column.tolist() for column in columns), strict=True))


def _time(running: cluster.Cluster, join: Join, records: DataFrame) -> Outcome:
    before, began = running.shuffled_bytes(), time.perf_counter()
    rows = sorted(map(tuple, join(records).collect()))
    seconds = time.perf_counter() - began
    running.spark.catalog.clearCache()
    return Outcome(seconds, running.shuffled_bytes() - before, rows)
