"""Keeping the tables of a job, with calls that Spark Connect has too."""

from contextlib import ExitStack, suppress

from pyspark import StorageLevel
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession


class Tables:
    """A cached table can be computed again when an executor is lost. A checkpoint cannot, so it
    never changes, and its query plan is a single leaf. If `is_pinned`, all are checkpoints."""

    def __init__(self, spark: SparkSession, is_pinned: bool, cleanup: ExitStack) -> None:
        self._is_pinned, self._cleanup = is_pinned, cleanup
        self._has_folder = bool(_setting(spark, "spark.checkpoint.dir"))
        is_local = _setting(spark, "spark.master").partition("[")[0] == "local"
        self._level = StorageLevel.MEMORY_AND_DISK if is_local else StorageLevel.MEMORY_AND_DISK_2

    def cache(self, table: DataFrame) -> DataFrame:
        """Keeps `table` until the job ends."""
        if self._is_pinned:
            return self._checkpoint(table)
        self._cleanup.callback(table.persist().unpersist)
        return table

    def restart(self, table: DataFrame) -> DataFrame:
        """Like `cache`, for loops, whose query plans would otherwise grow exponentially."""
        # A checkpoint inherits the estimate of its size, whose digits multiply with each round of
        # joins. The size of a filled cache is measured.
        table.persist()
        try:
            _compute(table)
            return self._checkpoint(table.select("*"))
        finally:
            table.unpersist()

    def finish(self, result: DataFrame) -> DataFrame:
        """Computes `result` while the tables that it needs are still cached."""
        if self._is_pinned:
            return self._checkpoint(result)
        with ExitStack() as on_failure:
            on_failure.callback(result.persist().unpersist)
            _compute(result)
            on_failure.pop_all()
        return result

    def _checkpoint(self, table: DataFrame) -> DataFrame:
        if self._has_folder:
            return table.checkpoint()
        return table.localCheckpoint(storageLevel=self._level)


def _compute(table: DataFrame) -> None:
    table.write.format("noop").mode("overwrite").save()


def _setting(spark: SparkSession, name: str) -> str:
    # A managed service may refuse to show it.
    with suppress(PySparkException):
        return spark.conf.get(name, None) or ""
    return ""
