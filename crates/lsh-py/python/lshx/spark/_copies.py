"""Signing the texts, and finding those that are identical."""

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F
from pyspark.sql.types import ArrayType, BinaryType, LongType

from . import _executor
from ._job import Job


def sign(job: Job) -> DataFrame:
    """Each text that is not blank: its `id`, `buckets` and `sketch`, the best of the identical
    texts of its side as `original`, and their number as `copies`."""
    carried = {field.name: field.dataType for field in job.records.drop("text").schema}
    added = {"fingerprint": BinaryType(), "buckets": ArrayType(LongType()), "sketch": BinaryType()}
    return collapse(job, job.run(_executor.sign, job.records, **carried, **added))


def collapse(job: Job, signed: DataFrame) -> DataFrame:
    """Finds the copies by their `fingerprint`. A text that only shares one stands for itself."""
    sides = [side()] if job.has_two else []
    grouped = job.cache(_group_by(job, signed, F.col("fingerprint"), *sides).drop("fingerprint"))
    claims = grouped.where("id != original").select("original", "id").toDF("a", "b")
    for end, name in (("a", "one"), ("b", "other")):
        claims = claims.join(job.records.select("id", "text").toDF(end, name), end)
    # Texts that are written differently can still have the same shingles.
    doubtful = job.cache(claims.where("one != other"))
    scored = job.scored(_executor.similarities, doubtful)
    others = scored.where("score < 1").select(F.col("b").alias("id"), "b")
    if doubtful.isEmpty() or others.count() == 0:
        return grouped
    regrouped = _group_by(job, grouped.join(others, "id", "left"), F.coalesce("b", "original"))
    return job.restart(regrouped.drop("b"))


def side() -> Column:
    """Of two sides, the one that `id` is from: 0 or 1."""
    return F.col("id.a").isNull().cast("int")


def _group_by(job: Job, signed: DataFrame, *keys: Column) -> DataFrame:
    same = Window.partitionBy(*keys).orderBy(*job.order.best_first("id"))
    same = same.rowsBetween(Window.unboundedPreceding, Window.unboundedFollowing)
    groups = {"original": F.first("id").over(same), "copies": F.count("*").over(same)}
    return signed.withColumns(groups)
