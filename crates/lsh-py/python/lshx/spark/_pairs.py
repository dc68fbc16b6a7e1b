"""Close pairs, with identical texts put back."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from . import _buckets
from ._job import Job


def close_pairs(job: Job) -> DataFrame:
    signed = _buckets.sign(job)
    close = _buckets.Buckets.of(job, signed).close_pairs()
    repeated = signed.where("copies > 1")
    # Copies travel in blocks and are unpacked last, so that all tasks share the quadratic part.
    block = F.pmod(F.xxhash64("id"), F.ceil(F.col("copies") / _buckets.BLOCK))
    blocks = repeated.groupBy("original", block).agg(F.collect_list("id").alias("ids"))

    originals = repeated.where("id = original")
    pairs = close.union(originals.select("id", "original", F.lit(1.0)))
    for end in ("a", "b"):
        own = blocks.select(F.col("original").alias(end), F.col("ids").alias(f"{end}_ids"))
        pairs = pairs.join(own, end, "left")
    pairs = pairs.repartition(job.tasks, "a", "b", "a_ids", "b_ids")
    for end in ("a", "b"):
        pairs = pairs.withColumn(f"{end}_id", F.explode(F.coalesce(f"{end}_ids", F.array(end))))
    return pairs.where("a != b or a_id < b_id").select(
        F.least("a_id", "b_id").alias("a"), F.greatest("a_id", "b_id").alias("b"), "score"
    )
