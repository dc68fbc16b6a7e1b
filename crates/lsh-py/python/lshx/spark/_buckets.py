"""From texts to shared buckets, and from those to verified pairs."""

from dataclasses import dataclass, replace

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from . import _executor
from ._job import Job

# A bucket is cut into blocks of this many records. A tile compares one block with one other.
BLOCK = 2048


def sign(job: Job) -> DataFrame:
    """Each text that is not blank: its `id`, `buckets` and `sketch`, the least id of its
    identical texts as `original`, and their number as `copies`."""
    columns = "id {id}, fingerprint binary, buckets array<long>, sketch binary"
    return collapse(job, job.run(_executor.sign, job.records, columns))


def collapse(job: Job, signed: DataFrame) -> DataFrame:
    """Finds the copies by their `fingerprint`. A text that only shares one stands for itself."""
    grouped = job.cache(_group_by(signed, "fingerprint").drop("fingerprint"))
    claims = grouped.where("id != original").select("original", "id").toDF("a", "b")
    for end, name in (("a", "one"), ("b", "other")):
        claims = claims.join(job.records.toDF(end, name), end)
    # Texts that are written differently can still have the same shingles.
    doubtful = job.cache(claims.where("one != other"))
    if doubtful.isEmpty():
        return grouped
    same = job.run(_executor.verify, doubtful, "a {id}, b {id}, score double").where("score = 1")
    others = doubtful.join(same, "b", "anti").select(F.col("b").alias("id"), "b")
    grouped = grouped.join(others, "id", "left").withColumn("key", F.coalesce("b", "original"))
    return job.restart(_group_by(grouped, "key").drop("b", "key"))


def _group_by(signed: DataFrame, key: str) -> DataFrame:
    same = Window.partitionBy(key)
    groups = {"original": F.min("id").over(same), "copies": F.count("*").over(same)}
    return signed.withColumns(groups)


@dataclass(frozen=True)
class Buckets:
    """The buckets that hold two originals or more.

    `entries` has an `id` in a `bucket`, its `rank` there from 0, and the bucket's `size`.
    """

    job: Job
    sketches: DataFrame
    entries: DataFrame

    @staticmethod
    def of(job: Job, signed: DataFrame) -> "Buckets":
        originals = signed.where("id = original")
        # Most entries are alone in their bucket, so the sketches join only those that are not.
        entries = originals.select("id", F.explode("buckets").alias("bucket"))
        return Buckets._group(job, originals.select("id", "sketch"), entries)

    @staticmethod
    def _group(job: Job, sketches: DataFrame, entries: DataFrame) -> "Buckets":
        ranked = Window.partitionBy("bucket").orderBy("id")
        whole = ranked.rowsBetween(Window.unboundedPreceding, Window.unboundedFollowing)
        places = {"rank": F.row_number().over(ranked) - 1, "size": F.count("*").over(whole)}
        return Buckets(job, sketches, entries.withColumns(places).where("size > 1"))

    def cached(self) -> "Buckets":
        return replace(self, entries=self.job.cache(self.entries))

    def hot_comparisons(self) -> float:
        """About how many pairs lie in the buckets that have several blocks."""
        (total,) = self.entries.where(f"size > {BLOCK}").agg(F.sum(F.col("size") / 2)).collect()
        return total[0] or 0

    def without(self, ids: DataFrame) -> "Buckets":
        entries = self.entries.select("id", "bucket").join(ids, "id", "anti")
        return Buckets._group(self.job, self.sketches, self.job.restart(entries))

    def close_pairs(self) -> DataFrame:
        """All close pairs `a`, `b`, `score`, with a < b."""
        entries = self.entries.join(self.sketches, "id").withColumn("other", _each_block())
        own, other = _own_block(), F.col("other")
        return self._verify(
            _tiles(entries, F.least(own, other), F.greatest(own, other), own > other)
        )

    def leaders(self) -> DataFrame:
        """The first `id` of each bucket that has several blocks."""
        return self.entries.where(f"rank = 0 and size > {BLOCK}").select("id").distinct()

    def close_pairs_of(self, ids: DataFrame) -> DataFrame:
        """The close pairs whose `a` is one of `ids`, in linear work for each."""
        own = self.entries.join(ids, "id", "semi")
        met = self.entries.join(own, "bucket", "semi").join(self.sketches, "id")
        own = own.join(self.sketches, "id").withColumn("other", _each_block())
        first = _tiles(own, F.col("other"), F.col("other"), F.lit(False))
        second = _tiles(met, _own_block(), _own_block(), F.lit(True))
        return self._verify(first.union(second))

    def _verify(self, tiles: DataFrame) -> DataFrame:
        # Spark sizes tasks by their bytes, which would put a hot bucket's tiles back into one.
        tiles = tiles.repartition(self.job.tasks, "tile")
        tiles = tiles.sortWithinPartitions("tile", "second", "id")
        found = self.job.run(_executor.candidates, tiles, "a {id}, b {id}")
        ends = found.where("a != b").distinct().withColumn("id", F.explode(F.array("a", "b")))
        texts = ends.join(self.job.records, "id").groupBy("a", "b")
        both = texts.agg(F.min("text").alias("one"), F.max("text").alias("other"))
        return self.job.run(_executor.verify, both, "a {id}, b {id}, score double")


def _own_block() -> Column:
    return F.floor(F.col("rank") / BLOCK)


def _each_block() -> Column:
    return F.explode(F.sequence(F.lit(0).cast("long"), F.ceil(F.col("size") / BLOCK) - 1))


def _tiles(entries: DataFrame, row: Column, column: Column, second: Column) -> DataFrame:
    tile = F.xxhash64("bucket", row, column)
    return entries.select(tile.alias("tile"), second.alias("second"), "id", "sketch")
