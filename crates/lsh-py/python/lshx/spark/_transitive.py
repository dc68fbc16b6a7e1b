"""Single linkage, without listing the pairs of a huge cluster.

As in Afforest (Sutton, Ben-Nun and Barak, 2018), the pairs of a few records link most of it, and
records that are known to be connected are not compared.
"""

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from . import _executor
from ._buckets import Buckets, with_texts
from ._components import components
from ._job import Job
from ._rounds import Rounds


def drops(job: Job, buckets: Buckets) -> DataFrame:
    """Each original `b` that is not the best of its component, with that one `a`, and `score`."""
    entries, rounds = buckets.entries.withColumn("group", F.lit(None).cast(job.id_type)), Rounds()
    # The names of components are ids of their members, so this table can also be read as pairs.
    named = entries.select("id", "id").limit(0)
    while (members := rounds.next(entries)) is not None:
        links = buckets.close_pairs_among(_sample(members, rounds)).select("a", "b").union(named)
        named = job.restart(components(job, job.cache(links)))
        entries = buckets.entries.join(named.toDF("id", "group"), "id", "left")
    close = buckets.close_pairs_among(entries) if rounds.done else buckets.close_pairs()
    named = components(job, job.cache(close.select("a", "b").union(named)))
    ranked = Window.partitionBy("component").orderBy(*job.order.best_first("id"))
    best = job.order.keyed(named, "id").select(F.first("id").over(ranked), "id").toDF("a", "b")
    return job.scored(_executor.similarities, with_texts(job, best.where("a != b")))


def _sample(members: DataFrame, rounds: Rounds) -> DataFrame:
    """Entries in which some askers meet each other, and all outside the largest component."""
    # The fewer are outside, the less each asker costs.
    places = members.withColumn("asks", rounds.place() <= F.expr("left / rivals") * rounds.askers)
    sample = places.where("asks or group is null or group != largest")
    group = F.struct("asks", F.when(F.col("asks"), F.col("group")).alias("component"))
    is_grouped = ~F.col("asks") | ~F.isnull("group")
    return sample.select("id", "bucket", F.when(is_grouped, group).alias("group"))
