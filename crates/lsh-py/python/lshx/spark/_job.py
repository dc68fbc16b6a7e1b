"""The inputs, the plan and the kept tables of one join."""

import json
import warnings
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial, reduce
from typing import TypedDict

from pyspark.sql import DataFrame, is_remote
from pyspark.sql import functions as F
from pyspark.sql.types import DataType, DoubleType, StructField, StructType

from .. import _join, _native
from . import _executor
from ._executor import Batches, Options
from ._input import Side, Source
from ._order import Order
from ._tables import Tables

RECORDS_A_TASK = 200_000


class TextOptions(TypedDict, total=False):
    """As in `lshx.pairs`."""

    shingle: str | None
    keep_case: bool
    strip_punctuation: bool
    split_punctuation: bool
    strip_accents: bool
    fold: bool
    banding: tuple[int, int] | None
    seed: int


def checked(
    metric: str | None, threshold: float, recall: float, more: Mapping[str, object], has_two: bool
) -> Options:
    """The options of a join. A bad one fails here, before any work."""
    for name in more.keys() - TextOptions.__annotations__:
        raise TypeError(f"a Spark join has no option {name!r}")
    options: Options = {"metric": metric, "threshold": threshold, "recall": recall, **more}
    if metric not in (None, "jaccard", "containment"):
        raise ValueError(f"a Spark join's metric is 'jaccard' or 'containment', not {metric!r}")
    if metric == "containment" and not has_two:
        raise ValueError("containment in Spark needs against=, since one side is broadcast")
    _join.pairs([""], **options)
    return options


class Job:
    """`records` has those of all `sides`. If there are two, an id is a struct, in which the field
    `a` of the first side's records is set, and `b` of the second's."""

    def __init__(self, sources: list[Source], options: Options, tables: Tables) -> None:
        self._tables, self.sides = tables, [Side(source, tables) for source in sources]
        self.has_two = len(sources) == 2
        self.records = _together(*self.sides) if self.has_two else self.sides[0].records
        self.id_type = self.records.schema["id"].dataType
        shown = self.id_type if self.has_two else sources[0].id_type
        self.order = Order(self.records, shown, sources[0].rule)
        # A range has a partition for each core, and its one row is in the last.
        (last,) = self.records.sparkSession.range(1).select(F.spark_partition_id()).collect()
        self.cores: int = last[0] + 1
        partitions, rows = (sum(side.partitions for side in self.sides), _rows(self.sides))
        self.tasks = max(self.cores, partitions, rows // RECORDS_A_TASK)
        self.options = _plan(self.sides, options)
        self.warnings: list[str] = []
        if count := sum(side.not_utf8 for side in self.sides):
            self.warnings.append(
                "bytes that are not UTF-8 are read as Windows-1252, unless you decode the column"
                f" first; texts with such bytes: {count}"
            )

    def run(
        self, stage: Callable[[Options, Batches], Batches], table: DataFrame, **columns: DataType
    ) -> DataFrame:
        """Runs a stage of `_executor`, which gives these columns."""
        schema = StructType([StructField(name, kind) for name, kind in columns.items()])
        return table.mapInArrow(partial(stage, self.options), schema)

    def scored(self, stage: Callable[[Options, Batches], Batches], table: DataFrame) -> DataFrame:
        """Runs a stage that gives pairs `a`, `b`, `score`."""
        return self.run(stage, table, a=self.id_type, b=self.id_type, score=DoubleType())

    def cache(self, table: DataFrame) -> DataFrame:
        return self._tables.cache(table.coalesce(self.tasks))

    def restart(self, table: DataFrame) -> DataFrame:
        return self._tables.restart(table.coalesce(self.tasks))


def solve(
    sources: list[Source], options: Options, compute: Callable[[Job], DataFrame]
) -> DataFrame:
    # A Connect client sends a table's whole plan with each use of it, and the server analyses that
    # anew: `uuid()` would get another seed, and so miss its cache.
    is_pinned = is_remote()
    while True:
        with ExitStack() as cleanup:
            tables = Tables(sources[0].table.sparkSession, is_pinned, cleanup)
            job = Job(sources, options, tables)
            result = tables.finish(compute(job))
            with ExitStack() as unless_returned:
                unless_returned.callback(result.unpersist)
                if is_pinned or all(side.is_unchanged() for side in job.sides):
                    for message in job.warnings:
                        warnings.warn(message, RuntimeWarning, stacklevel=3)
                    unless_returned.pop_all()
                    return result
        is_pinned = True


def _rows(sides: list[Side]) -> int:
    return sum(side.rows for side in sides)


def _together(first: Side, second: Side) -> DataFrame:
    ends = first.records.withColumnRenamed("id", "a"), second.records.withColumnRenamed("id", "b")
    both = ends[0].unionByName(ends[1], allowMissingColumns=True)
    # Nulls sort first, so in this order of the fields the first side's ids are the lesser.
    return both.select(F.struct("b", "a").alias("id"), "text")


def _plan(sides: list[Side], options: Options) -> Options:
    """The options with every choice made, from the sample that one machine would take."""
    if options["metric"] == "containment":
        wanted = _native.ContainmentJoin.sample(sides[0].rows)
    else:
        wanted = _native.TextJoin.sample(_rows(sides), _native.Options(**options))
    if not wanted:
        return options
    shifted = (
        side.numbered.select((F.col("position") + start).alias("position"), "text")
        for side, start in zip(sides, (0, sides[0].rows), strict=False)
    )
    sample = reduce(DataFrame.union, shifted).where(f"position in ({', '.join(map(str, wanted))})")
    sample = sample.repartition(1).sortWithinPartitions("position")
    sizes = sides[0].rows, sides[1].rows if len(sides) == 2 else None
    (row,) = sample.mapInArrow(partial(_executor.plan, options, sizes), "reply string").collect()
    reply: Options = json.loads(row["reply"])
    if "refusal" in reply:
        raise ValueError(reply["refusal"])
    if reply.get("banding"):
        reply["banding"] = tuple(reply["banding"])
    return options | reply
