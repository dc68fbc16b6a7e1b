"""The rows that `dedup` gives. Tables of drops have rows `a`, `b`, `score`: a drops b."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from . import _copies, _greedy, _transitive
from ._buckets import Buckets, grouped
from ._job import Job
from ._rounds import Rounds


def representatives(transitive: bool, job: Job) -> DataFrame:
    (side,), signed = job.sides, _copies.sign(job)
    linkage = _transitive if transitive else _greedy
    drops = linkage.drops(job, Buckets.of(job, signed).cached())
    originals = signed.select("id", F.col("original").alias("b"))
    rows = job.records.select("id").join(originals, "id", "left").join(drops, "b", "left")
    return rows.withColumn("kept", F.coalesce("a", "b", "id")).select(
        side.shown("id").alias("id"),
        side.shown("kept").alias("representative"),
        F.coalesce("score", F.when(F.col("b") != F.col("id"), 1.0)).alias("score"),
    )


def matches(job: Job) -> DataFrame:
    """At least one drop for each record of the second side that is close to one of the first."""
    signed = _copies.sign(job)
    buckets, rounds = Buckets.of(job, signed).cached(), Rounds()
    left = everything = grouped(buckets.entries, _copies.side())
    # An asker that has had its turn is recorded as a pair with itself.
    early = left.select(F.col("id").alias("a"), F.col("id").alias("b"), F.lit(1.0).alias("score"))
    early = early.limit(0)
    while (members := rounds.next(left)) is not None:
        askers = job.restart(rounds.draw(members.where("group = 0"), rounds.askers))
        asking = left.where("group = 0").join(askers, "id", "semi")
        met = left.where("group = 1").join(asking, "bucket", "semi")
        close = buckets.close_pairs_among(asking.unionByName(met))
        early = job.restart(early.union(close).union(askers.select("id", "id", F.lit(1.0))))
        left = everything.join(early.select(F.col("b").alias("id")), "id", "anti")
    close = early.where("a != b").union(buckets.close_pairs_among(left))
    drops = close.join(signed.select("id", F.col("original").alias("b")), "b")
    return drops.select(F.col("a.a").alias("a"), F.col("id.b").alias("b"), "score")


def marked(job: Job, drops: DataFrame) -> DataFrame:
    """Each record of the second side, with the least of the first side's that drop it."""
    other, ours = job.sides
    least = drops.groupBy("b").agg(F.min("a").alias("a"), F.min_by("score", "a").alias("score"))
    rows = ours.records.select(F.col("id").alias("b")).join(least, "b", "left")
    return rows.select(
        ours.shown("b").alias("id"),
        F.when(F.isnull("a"), ours.shown("b")).alias("representative"),
        "score",
        other.shown("a").alias("match"),
    )
