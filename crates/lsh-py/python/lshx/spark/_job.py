"""The input, the plan and the cached tables of one join."""

import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import accumulate
from typing import TypedDict

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import AtomicType, StringType

from .. import _native
from . import _executor
from ._executor import Batches, Options

RECORDS_A_TASK = 200_000
# `monotonically_increasing_id` holds a row's partition above this many bits.
ROW_BITS = 33


class TextOptions(TypedDict, total=False):
    """As in `lshx.pairs`."""

    shingle: str | None
    keep_case: bool
    strip_punctuation: bool
    strip_accents: bool
    fold: bool
    banding: tuple[int, int] | None
    seed: int


class Job:
    """`records` has the columns `id` and `text`."""

    def __init__(
        self, df: DataFrame, text: str, id: str | None, options: Options, cleanup: ExitStack
    ) -> None:
        for name in options.keys() - {"threshold", "recall", *TextOptions.__annotations__}:
            raise TypeError(f"a Spark join has no option {name!r}")
        _executor.planned(options)  # So that a bad value fails before any work.
        self._cleanup = cleanup
        # Only a cached table is sure to be cut into the same partitions each time it is read.
        numbered, sizes = _number(self._persist(_select(df, text, id)), id)
        self.records = numbered.select(
            F.col("position" if id is None else "id").alias("id"), "text"
        )
        self.id_type = self.records.schema["id"].dataType.simpleString()
        cores = df.sparkSession.sparkContext.defaultParallelism
        self.tasks = max(cores, len(sizes), sum(sizes) // RECORDS_A_TASK)
        self._options = _plan(numbered, sum(sizes), options)

    def run(
        self, stage: Callable[[Options, Batches], Batches], table: DataFrame, columns: str
    ) -> DataFrame:
        """Runs a stage of `_executor`. In `columns`, `{id}` stands for the type of the ids."""
        return table.mapInArrow(partial(stage, self._options), columns.format(id=self.id_type))

    def cache(self, table: DataFrame) -> DataFrame:
        """Keeps `table` until the job ends."""
        return self._persist(table.coalesce(self.tasks))

    def restart(self, table: DataFrame) -> DataFrame:
        """Like `cache`, for loops, whose query plans would otherwise grow exponentially.

        Unlike a local checkpoint, the table can still be recomputed when an executor is lost.
        """
        spark, frame = table.sparkSession, table._jdf
        planless = spark._jsparkSession.createDataFrame(frame.rdd(), frame.schema())
        return self.cache(DataFrame(planless, spark))

    def finish(self, result: DataFrame) -> DataFrame:
        """Computes `result` while the tables that it needs are still cached."""
        with ExitStack() as on_failure:
            on_failure.callback(result.persist().unpersist)
            result.write.format("noop").mode("overwrite").save()
            on_failure.pop_all()
        return result

    def _persist(self, table: DataFrame) -> DataFrame:
        self._cleanup.callback(table.persist().unpersist)
        return table


@contextmanager
def start(df: DataFrame, text: str, id: str | None, options: Options) -> Iterator[Job]:
    with ExitStack() as cleanup:
        yield Job(df, text, id, options, cleanup)


def _select(df: DataFrame, text: str, id: str | None) -> DataFrame:
    def column(name: str, kind: type, needed: str) -> Column:
        if name not in df.columns:
            raise ValueError(f"there is no column {name!r}; the columns are {df.columns}")
        if not isinstance(found := df.schema[name].dataType, kind):
            raise TypeError(f"the column {name!r} holds {found.simpleString()}, not {needed}")
        return F.col("`" + name.replace("`", "``") + "`")

    ids = [] if id is None else [column(id, AtomicType, "numbers or strings").alias("id")]
    texts = F.coalesce(column(text, StringType, "strings"), F.lit("")).alias("text")
    return df.select(*ids, texts, F.monotonically_increasing_id().alias("place"))


def _number(records: DataFrame, id: str | None) -> tuple[DataFrame, list[int]]:
    """Adds each row's `position` from 0. Also gives the number of rows in each partition."""
    partition = F.shiftright("place", ROW_BITS).cast("int")
    counts = _count_rows(records.withColumn("partition", partition), id)
    sizes = [counts.get(number, 0) for number in range(max(counts, default=0) + 1)]
    starts = F.expr(f"array({', '.join(f'{start}L' for start in accumulate([0, *sizes]))})")
    position = F.get(starts, partition) + F.col("place") % (1 << ROW_BITS)
    return records.withColumn("position", position), sizes


def _count_rows(records: DataFrame, id: str | None) -> dict[int, int]:
    """The number of rows in each `partition`. The same pass refuses null and repeated ids."""
    if id is None:
        return {row[0]: row[1] for row in records.groupBy("partition").count().collect()}
    ids = records.groupBy("id").agg(F.min("partition").alias("partition"), F.count("*").alias("n"))
    faults = F.max(F.when(F.col("n") > 1, F.col("id"))), F.bool_or(F.col("id").isNull())
    rows = ids.groupBy("partition").agg(F.count("*"), *faults).collect()
    for _, _, repeated, has_null in rows:
        if has_null or repeated is not None:
            fault = "a null" if has_null else f"{repeated!r} more than once"
            raise ValueError(f"the id column {id!r} holds {fault}")
    return {row[0]: row[1] for row in rows}


def _plan(numbered: DataFrame, records: int, options: Options) -> Options:
    """The options with every choice made, from the sample that one machine would take."""
    if records == 0:
        return options
    wanted = _native.TextJoin.sample(records, _native.Options(**options))
    sample = numbered.where(f"position in ({', '.join(map(str, [-1, *wanted]))})")
    sample = sample.select("position", "text").repartition(1).sortWithinPartitions("position")
    (row,) = sample.mapInArrow(partial(_executor.plan, options, records), "reply string").collect()
    reply: Options = json.loads(row["reply"])
    if "refusal" in reply:
        raise ValueError(reply["refusal"])
    return options | reply | {"banding": reply["banding"] and tuple(reply["banding"])}
