"""From shared buckets to verified pairs.

An entry is an `id` in a `bucket`. Where entries have a `group`, two of the same group are not
compared, unless that is null.
"""

from dataclasses import dataclass, replace

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from . import _executor
from ._job import Job

# A bucket is cut into blocks of this many records. A tile compares one block with one other.
BLOCK = 2048


@dataclass(frozen=True)
class Buckets:
    """The `entries` of the buckets that hold two originals or more. Each also has its `rank` there
    from 0, and the bucket's `size`."""

    job: Job
    sketches: DataFrame
    entries: DataFrame

    @staticmethod
    def of(job: Job, signed: DataFrame) -> "Buckets":
        originals = signed.where("id = original")
        # Most entries are alone in their bucket, so the sketches join only those that are not.
        entries = originals.select("id", F.explode("buckets").alias("bucket"))
        ranked = Window.partitionBy("bucket").orderBy("id")
        whole = ranked.rowsBetween(Window.unboundedPreceding, Window.unboundedFollowing)
        places = {"rank": F.row_number().over(ranked) - 1, "size": F.count("*").over(whole)}
        shared = entries.withColumns(places).where("size > 1")
        return Buckets(job, originals.select("id", "sketch"), shared)

    def cached(self) -> "Buckets":
        return replace(self, entries=self.job.cache(self.entries))

    def close_pairs(self) -> DataFrame:
        """All close pairs `a`, `b`, `score`, with a < b."""
        entries = self.entries.join(self.sketches, "id").withColumn("block", _block("rank"))
        return self._verify(entries.withColumn("other", _each(F.ceil(F.col("size") / BLOCK))))

    def close_pairs_among(self, entries: DataFrame) -> DataFrame:
        """Those among some entries that have a `group`. The work is that of the pairs compared."""
        own = Window.partitionBy("bucket", "group")
        ranked = Window.partitionBy("bucket").orderBy("group", "id")
        whole = ranked.rowsBetween(Window.unboundedPreceding, Window.unboundedFollowing)
        # Each group begins a block, and its blocks meet all but the `skipped` that are its own.
        skipped = F.when(F.isnull("group"), 0).otherwise(F.ceil(F.count("*").over(own) / BLOCK))
        places = {"rank": F.row_number().over(own.orderBy("id")) - 1, "skipped": skipped}
        begun = F.count_if(F.col("rank") % BLOCK == 0)
        blocks = {"block": begun.over(ranked) - 1, "met": begun.over(whole) - F.col("skipped")}
        entries = entries.withColumns(places).withColumns(blocks).where("met > 0")
        entries = entries.join(self.sketches, "id").withColumn("nth", _each(F.col("met")))
        is_before = F.col("nth") < F.col("block") - _block("rank")
        other = F.col("nth") + F.when(is_before, 0).otherwise(F.col("skipped"))
        return self._verify(entries.withColumn("other", other))

    def close_pairs_of(self, askers: DataFrame, entries: DataFrame) -> DataFrame:
        """Those between the ids `askers`, and among them and `entries`, in linear work for each."""
        own = self.entries.select("id", "bucket").join(askers, "id", "semi")
        met = entries.select("id", "bucket").join(own, "bucket", "semi").join(askers, "id", "anti")
        return self.close_pairs_among(grouped(own, None).unionByName(grouped(met, 0)))

    def _verify(self, entries: DataFrame) -> DataFrame:
        """Each entry is in a `block`, and is repeated for each `other` that it meets."""
        job, block, other = self.job, F.col("block"), F.col("other")
        tile = F.xxhash64("bucket", F.least(block, other), F.greatest(block, other))
        tiles = entries.select(tile.alias("tile"), (block > other).alias("second"), "id", "sketch")
        # Spark sizes tasks by their bytes, which would put a hot bucket's tiles back into one.
        tiles = tiles.repartition(job.tasks, "tile").sortWithinPartitions("tile", "second")
        found = job.run(_executor.candidates, tiles, a=job.id_type, b=job.id_type).where("a != b")
        found = found.select(F.least("a", "b").alias("a"), F.greatest("a", "b").alias("b"))
        return job.scored(_executor.verify, with_texts(job, found.distinct()))


def grouped(entries: DataFrame, group: Column | int | None) -> DataFrame:
    return entries.withColumn("group", F.lit(group).cast("int"))


def with_texts(job: Job, pairs: DataFrame) -> DataFrame:
    """Distinct pairs `a`, `b` with their texts `one` and `other`, in one shuffle of the records."""
    ends = pairs.withColumn("id", F.explode(F.array("a", "b")))
    texts = ends.join(job.records, "id").groupBy("a", "b")
    return texts.agg(F.min("text").alias("one"), F.max("text").alias("other"))


def _block(rank: str) -> Column:
    return F.floor(F.col(rank) / BLOCK)


def _each(count: Column) -> Column:
    return F.explode(F.sequence(F.lit(0).cast("long"), count - 1))
