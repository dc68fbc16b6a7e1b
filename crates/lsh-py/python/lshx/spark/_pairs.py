"""Close pairs, with identical texts put back."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from . import _buckets, _copies
from ._job import Job


def close_pairs(job: Job) -> DataFrame:
    signed = _copies.sign(job)
    buckets, repeated = _buckets.Buckets.of(job, signed), signed.where("copies > 1")
    if job.has_two:
        close = buckets.close_pairs_among(_buckets.grouped(buckets.entries, _copies.side()))
        pairs, (first, second) = _unpack(job, close, repeated), job.sides
        ends = first.shown("a_id.a"), second.shown("b_id.b")
    else:
        identical = repeated.where("id = original").select("id", "original", F.lit(1.0))
        pairs = _unpack(job, buckets.close_pairs().union(identical), repeated)
        pairs = pairs.where("a != b or a_id < b_id")
        a, b = map(job.sides[0].shown, ("a_id", "b_id"))
        ends = F.least(a, b), F.greatest(a, b)
    return pairs.select(*ends, "score").toDF("a", "b", "score")


def _unpack(job: Job, pairs: DataFrame, repeated: DataFrame) -> DataFrame:
    """Repeats a pair of originals for each `a_id` and `b_id` that they stand for."""
    # Copies travel in blocks and are unpacked last, so that all tasks share the quadratic part.
    block = F.pmod(F.xxhash64("id"), F.ceil(F.col("copies") / _buckets.BLOCK))
    blocks = repeated.groupBy("original", block).agg(F.collect_list("id"))
    for end in "ab":
        pairs = pairs.join(blocks.toDF(end, f"{end}_block", f"{end}_ids"), end, "left")
    # Not by the lists: a stage that runs again may collect them in another order, and would then
    # send a row to another task than before.
    pairs = pairs.repartition(job.tasks, "a", "b", "a_block", "b_block")
    for end in "ab":
        pairs = pairs.withColumn(f"{end}_id", F.explode(F.coalesce(f"{end}_ids", F.array(end))))
    return pairs
