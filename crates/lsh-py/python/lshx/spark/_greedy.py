"""Leader clustering, with the result of going through all records in order.

A record with no better close one left is sure to be kept (Blelloch, Fineman and Shun, 2012), which
settles hot buckets in rounds. The other pairs are gone through in order.
"""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from . import _executor
from ._buckets import Buckets, grouped
from ._components import components
from ._job import Job
from ._rounds import Rounds


def drops(job: Job, buckets: Buckets) -> DataFrame:
    """Each dropped original `b`, with the best kept one `a` that is close to it, and `score`."""
    left, early = _settle_hot(job, buckets)
    if early is None:
        return _in_order(job, buckets.close_pairs())
    late = job.restart(_in_order(job, buckets.close_pairs_among(left)))
    # A record that was dropped early may also be close to a better one that was kept later.
    entries = buckets.entries.join(_ids(late, "b"), "id", "anti")
    entries = entries.join(early.withColumn("is_early", F.lit(True)), "id", "left")
    claims = job.order.orient(buckets.close_pairs_among(grouped(entries, F.isnull("is_early"))))
    claims = claims.join(early.toDF("b"), "b", "semi")
    return late.unionByName(job.order.best(claims, "a", within="b"))


def _settle_hot(job: Job, buckets: Buckets) -> tuple[DataFrame, DataFrame | None]:
    """The entries that are left, and the ids that were dropped if there was any round."""
    left = everything = grouped(buckets.entries, None)
    rounds, blockers = Rounds(), everything.select("id").limit(0)
    decided = blockers.withColumn("is_kept", F.lit(True))
    while (members := rounds.next(left)) is not None:
        # The best of a bucket may be unlike the rest. A drawn one leads to the best of those.
        best = job.order.best(members.select("id", "bucket"), "id", "bucket", rounds.askers)
        drawn = rounds.draw(members, 1)
        askers = job.restart(best.select("id").union(drawn).union(blockers).distinct())
        close = job.restart(job.order.orient(buckets.close_pairs_of(askers, left)))
        kept = askers.join(_ids(close, "b"), "id", "anti")
        dropped = _ids(close.join(kept.toDF("a"), "a", "semi"), "b").distinct()
        for ids, is_kept in ((kept, True), (dropped, False)):
            decided = decided.union(ids.withColumn("is_kept", F.lit(is_kept)))
        decided = job.restart(decided)
        left = everything.join(decided, "id", "anti")
        blocked = close.join(askers.join(decided, "id", "anti").toDF("b"), "b", "semi")
        blocked = blocked.join(decided.select("id").toDF("a"), "a", "anti")
        blockers = _ids(job.order.best(blocked, "a", within="b"), "a")
    return left, decided.where("not is_kept").select("id") if rounds.done else None


def _in_order(job: Job, close: DataFrame) -> DataFrame:
    close = job.cache(job.order.orient(close))
    keyed = job.order.keyed(close, "a")
    if close.count() <= _executor.PAIRS_AT_ONCE:
        parts = keyed.repartition(1)
    else:
        named = keyed.join(components(job, close).toDF("a", "component"), "a")
        parts = named.repartition(job.tasks, "component")
    parts = parts.sortWithinPartitions(*job.order.best_first("a"))
    return job.scored(_executor.thin, parts.select("a", "b", "score"))


def _ids(pairs: DataFrame, end: str) -> DataFrame:
    return pairs.select(F.col(end).alias("id"))
