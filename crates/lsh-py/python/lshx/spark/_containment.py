"""Containment as a broadcast join: each task gets the smaller side, and the other stays in place.

The first side's records are looked for in the second's.
"""

from functools import partial, reduce

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import DoubleType, LongType

from . import _executor
from ._input import Side
from ._job import Job

# The smaller side travels within the stage, in parts that fit a message of Spark Connect.
PART_BYTES = 32 << 20
# Each part takes a pass over the larger side.
MOST_PARTS = 64
# About what a record takes beside its text.
ID_BYTES = 32


def close_pairs(job: Job) -> DataFrame:
    first, second = job.sides
    pairs = _join(job, only_first=False)
    return pairs.select(first.shown("a").alias("a"), second.shown("b").alias("b"), "score")


def matches(job: Job) -> DataFrame:
    """At least one pair for each record of the second side that holds one of the first."""
    return _join(job, only_first=True)


def _join(job: Job, only_first: bool) -> DataFrame:
    small, large = sorted(job.sides, key=_bytes)
    parts = _bytes(small) // PART_BYTES + 1
    if parts > MOST_PARTS:
        raise ValueError(
            f"containment broadcasts the smaller DataFrame, which has {_bytes(small):,} bytes of at"
            f" most {MOST_PARTS * PART_BYTES:,}; join it a part at a time"
        )
    _warn_of_short_texts(job)
    # Each task builds an index, so it should have much to look up.
    records = large.records.coalesce(max(job.cores, large.bytes // _executor.BYTES_AT_ONCE))
    a, b = (side.records.schema["id"].dataType for side in job.sides)

    def with_part(part: int) -> DataFrame:
        held = small.records.where(F.pmod(F.xxhash64("id"), parts) == part).toArrow()
        stage = partial(_executor.contain, held, small is job.sides[0], only_first)
        return job.cache(job.run(stage, records, a=a, b=b, score=DoubleType()))

    return reduce(DataFrame.union, map(with_part, range(parts)))


def _bytes(side: Side) -> int:
    return side.bytes + side.rows * ID_BYTES


def _warn_of_short_texts(job: Job) -> None:
    counts = job.run(_executor.too_short, job.sides[0].records.select("text"), texts=LongType())
    ((texts,),) = counts.agg(F.sum("texts")).collect()
    if texts:
        job.warnings.append(_executor.containment(job.options).warning(texts))
