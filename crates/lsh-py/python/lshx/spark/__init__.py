"""Near-duplicate texts in Spark DataFrames. It needs the extra `lshx[spark]`."""

from functools import partial
from typing import Literal, Unpack

try:
    from pyspark.sql import DataFrame
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("lshx.spark needs the extra: pip install 'lshx[spark]'") from error

from . import _containment, _dedup, _pairs
from ._input import other_source, source
from ._job import TextOptions, checked, solve
from ._order import Keep, parse

__all__ = ["dedup", "pairs"]


def pairs(
    df: DataFrame,
    text: str = "text",
    id: str | None = None,
    *,
    threshold: float = 0.8,
    recall: float = 0.99,
    metric: Literal["jaccard", "containment"] | None = None,
    against: DataFrame | None = None,
    against_field: str | None = None,
    against_id: str | None = None,
    **options: Unpack[TextOptions],
) -> DataFrame:
    """Finds the close pairs of the column `text`, as unsorted rows `a`, `b`, `score` with a < b.

    `id` names a column of distinct values; without it, rows are numbered from 0. With `against`,
    a is a row of `df` and b a row of `against`, whose columns are `against_field` and `against_id`
    where their names differ. The other arguments and the pairs are those of `lshx.pairs`. The
    result is computed at once, and cached.
    """
    settings = checked(metric, threshold, recall, options, against is not None)
    ours, other = source(df, text, id), other_source(against, against_field, against_id, text, id)
    compute = _containment.close_pairs if metric == "containment" else _pairs.close_pairs
    return solve([ours] if other is None else [ours, other], settings, compute)


def dedup(
    df: DataFrame,
    text: str = "text",
    id: str | None = None,
    *,
    threshold: float = 0.8,
    recall: float = 0.99,
    metric: Literal["jaccard", "containment"] | None = None,
    transitive: bool = False,
    keep: Keep | None = None,
    against: DataFrame | None = None,
    against_field: str | None = None,
    against_id: str | None = None,
    **options: Unpack[TextOptions],
) -> DataFrame:
    """Gives a row `id`, `representative`, `score` for each row of `df`.

    A kept row stands for itself and has no score. Any other is verified close to its
    representative, which is kept. With `transitive`, one row of each connected component is kept.

    Rows are taken in the order of their ids, or best first under `keep`: "longest", "max:COLUMN"
    or "min:COLUMN", with nulls last.

    With `against`, a row is dropped only when it is close to one there. It then has no
    representative, and the id of that one in a column `match`. The rest is as for `pairs`.
    """
    settings = checked(metric, threshold, recall, options, against is not None)
    ours = source(df, text, id, parse(keep))
    other = other_source(against, against_field, against_id, text, id)
    if other is None:
        return solve([ours], settings, partial(_dedup.representatives, transitive))
    if transitive or keep is not None:
        raise ValueError("against forms no clusters, so transitive and keep do not apply")
    find = _containment.matches if metric == "containment" else _dedup.matches
    return solve([other, ours], settings, lambda job: _dedup.marked(job, find(job)))
