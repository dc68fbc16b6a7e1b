"""Rounds in which a few records of each hot bucket, the askers, are compared with the others.
Where those are near copies, that settles them before their pairs are made."""

import math

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

# A bucket is hot if its average entry has more rivals than this, with which it is to be compared.
HOT = 256
# A round that leaves more than this share of the comparisons has stalled.
PROGRESS = 0.75


class Rounds:
    """`askers` is how many of a bucket should ask. It doubles when a round stalls."""

    def __init__(self) -> None:
        self.done, self.askers, self._work = 0, 1, math.inf

    def next(self, entries: DataFrame) -> DataFrame | None:
        """If another round pays, those of `entries` that take part. Beside their `group` they have
        their bucket's `largest` group, the number of entries `left` there, and their `rivals`."""
        large, count = entries.where(f"size > {HOT}"), F.col("count").cast("double")
        sizes = large.groupBy("bucket", "group").count()
        buckets = sizes.groupBy("bucket").agg(
            F.sum(count).alias("left"),
            F.sum(F.when(F.isnull("group"), count).otherwise(count * count)).alias("spared"),
            F.max(F.when(~F.isnull("group"), F.struct("count", "group")))["group"].alias("largest"),
        )
        hot = buckets.withColumn("rivals", F.expr("left - spared / left")).where(f"rivals > {HOT}")
        ((work, rivals),) = hot.agg(F.sum(F.expr("left * rivals")), F.max("rivals")).collect()
        if work is None:
            return None
        if work > PROGRESS * self._work:
            self.askers *= 2
        # So the rounds that stall cost a small share of comparing all.
        if self.askers * HOT > rivals:
            return None
        self.done, self._work = self.done + 1, work
        # A record takes part only in its largest buckets, or each small one would add an asker.
        members = large.join(hot, "bucket")
        members = members.withColumn("most", F.max("left").over(Window.partitionBy("id")))
        return members.where("2 * left >= most")

    def place(self) -> Column:
        """A pseudo-random place in each bucket, from 1. Alike buckets put the same ids first."""
        drawn = Window.partitionBy("bucket").orderBy(F.xxhash64(F.lit(self.done), "id"), "id")
        return F.row_number().over(drawn)

    def draw(self, members: DataFrame, count: int) -> DataFrame:
        """The `id` of that many of each bucket."""
        places = members.withColumn("place", self.place())
        return places.where(f"place <= {count}").select("id").distinct()
