"""Connected components by randomised contraction (Bögeholz, Brand and Todor, 2020).

Each record merges into the least of itself and its neighbours, in an order that is hashed anew for
each round. Any graph, a long chain too, takes a logarithmic number of rounds. Unlike in the paper,
one task finishes the graph with a union-find as soon as it can hold it.
"""

from functools import reduce

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from . import _executor
from ._job import Job


def components(job: Job, pairs: DataFrame) -> DataFrame:
    """Each `id` of the cached pairs `a`, `b`, with some id as the name of its `component`."""
    steps: list[DataFrame] = []
    pairs = pairs.select("a", "b")
    while pairs.count() > _executor.PAIRS_AT_ONCE:
        a, b = (_hashed(end, len(steps)) for end in "ab")
        ends = pairs.select(F.least(a, b).alias("least"), F.explode(F.array("a", "b")).alias("id"))
        names = job.restart(ends.groupBy("id").agg(F.min("least")["id"].alias("component")))
        steps.append(names)
        for end in "ab":
            pairs = pairs.join(names.toDF(end, f"new_{end}"), end)
        merged = F.least("new_a", "new_b").alias("a"), F.greatest("new_a", "new_b").alias("b")
        pairs = job.restart(pairs.where("new_a != new_b").select(*merged).distinct())
    last = job.run(_executor.roots, pairs.repartition(1), id=job.id_type, component=job.id_type)
    return reduce(_compose, reversed(steps), last)


def _compose(later: DataFrame, earlier: DataFrame) -> DataFrame:
    names = earlier.join(later.toDF("component", "merged"), "component", "left")
    return names.select("id", F.coalesce("merged", "component").alias("component"))


def _hashed(end: str, step: int) -> Column:
    return F.struct(F.xxhash64(F.lit(step), end).alias("hash"), F.col(end).alias("id"))
