"""Near-duplicate texts in a Spark DataFrame. It needs the extra `lshx[spark]`."""

from typing import Unpack

try:
    from pyspark.sql import DataFrame
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("lshx.spark needs the extra: pip install 'lshx[spark]'") from error

from ._dedup import representatives
from ._job import TextOptions, start
from ._pairs import close_pairs

__all__ = ["dedup", "pairs"]


def pairs(
    df: DataFrame,
    text: str = "text",
    id: str | None = None,
    *,
    threshold: float = 0.8,
    recall: float = 0.99,
    **options: Unpack[TextOptions],
) -> DataFrame:
    """Finds the close pairs of the column `text`, as unsorted rows `a`, `b`, `score` with a < b.

    `id` names a column of distinct values; without it, rows are numbered from 0. The other
    arguments and the pairs are those of `lshx.pairs`. The result is computed at once, and cached.
    """
    with start(df, text, id, {"threshold": threshold, "recall": recall, **options}) as job:
        return job.finish(close_pairs(job))


def dedup(
    df: DataFrame,
    text: str = "text",
    id: str | None = None,
    *,
    threshold: float = 0.8,
    recall: float = 0.99,
    **options: Unpack[TextOptions],
) -> DataFrame:
    """Gives a row `id`, `representative`, `score` for each row of `df`.

    A kept row stands for itself and has no score. Any other is verified close to its
    representative, which is kept. The arguments are those of `pairs`.
    """
    with start(df, text, id, {"threshold": threshold, "recall": recall, **options}) as job:
        return job.finish(representatives(job))
