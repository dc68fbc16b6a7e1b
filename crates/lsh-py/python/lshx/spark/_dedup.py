"""Choosing the records to keep. Tables of drops have rows `a`, `b`, `score`: a kept a drops b."""

from collections.abc import Iterator
from functools import reduce

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from . import _buckets, _executor
from ._buckets import Buckets
from ._job import Job

# One task can hold this many pairs, and goes through them in order.
PAIRS_IN_ORDER = 2_000_000
# A kind of round is repeated only while it leaves at most this share of the work.
PROGRESS = 0.75


def representatives(job: Job) -> DataFrame:
    signed = _buckets.sign(job)
    drops = reduce(DataFrame.unionByName, _drops(job, Buckets.of(job, signed)))
    originals = signed.select("id", F.col("original").alias("b"))
    rows = job.records.select("id").join(originals, "id", "left").join(drops, "b", "left")
    return rows.select(
        "id",
        F.coalesce("a", "b", "id").alias("representative"),
        F.coalesce("score", F.when(F.col("b") != F.col("id"), 1.0)).alias("score"),
    )


def _drops(job: Job, buckets: Buckets) -> Iterator[DataFrame]:
    # If a hot bucket's records are all close, its first drops them before their pairs are made.
    buckets, before = buckets.cached(), float("inf")
    while 0 < (work := buckets.hot_comparisons()) <= PROGRESS * before:
        before, leaders = work, buckets.leaders()
        close = job.restart(buckets.close_pairs_of(leaders))
        # Of two close leaders, the earlier goes first.
        later = leaders.select(F.col("id").alias("b"), F.lit(True).alias("leads"))
        close = close.join(later, "b", "left").where("leads is null or a < b").drop("leads")
        drops = _round(job, close)
        yield drops
        kept = leaders.join(close.select(F.col("b").alias("id")), "id", "anti")
        buckets = buckets.without(kept.union(drops.select("b"))).cached()
    yield from _settle(job, job.restart(buckets.close_pairs()))


def _settle(job: Job, close: DataFrame) -> Iterator[DataFrame]:
    count, in_order = close.count(), True
    while count > PAIRS_IN_ORDER:
        drops = _round(job, close if in_order else _scramble(close))
        yield drops
        for end in ("a", "b"):
            close = close.join(drops.select(F.col("b").alias(end)), end, "anti")
        close = job.restart(close.select("a", "b", "score"))
        count, before = close.count(), count
        in_order = in_order and count <= PROGRESS * before
    together = close.repartition(1).sortWithinPartitions("a", "b")
    yield job.run(_executor.thin, together, "a {id}, b {id}, score double")


def _round(job: Job, close: DataFrame) -> DataFrame:
    """Keeps each `a` that is never a `b`, and drops what is close to those."""
    certain = close.join(close.select(F.col("b").alias("a")), "a", "anti")
    first = F.min("a").alias("a"), F.min_by("score", "a").alias("score")
    return job.restart(certain.groupBy("b").agg(*first))


def _scramble(close: DataFrame) -> DataFrame:
    """Turns pairs to follow a hashed order, in which a long chain needs only a few rounds."""
    stays = F.xxhash64("a") <= F.xxhash64("b")
    a, b = (
        F.when(stays, F.col("a")).otherwise(F.col("b")),
        F.when(stays, F.col("b")).otherwise(F.col("a")),
    )
    return close.select(a.alias("a"), b.alias("b"), "score")
