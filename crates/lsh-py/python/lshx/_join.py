"""Close pairs and de-duplication."""

import sys
from typing import Unpack

import numpy as np

from . import _columns, _native
from ._batch import naming_rows
from ._columns import Column, Keep
from ._data import convert
from ._types import Data, Distance, Ids, Options, Scores

DEFAULT_THRESHOLD = 0.8
DEFAULT_NEAREST_RECALL = 0.9


class _Default(float):
    """A default that can be told from the same number given by the caller."""


_RECALL = _Default(0.99)


def threshold_or_default(
    threshold: float | None, radius: float | None, metric: Distance | None
) -> float | None:
    """Inner products have no scale, so no default would suit them."""
    is_due = threshold is None and radius is None and metric != "dot"
    if is_due and metric == "edit":
        raise ValueError("edit takes a radius or a threshold, and needs one to say what is close")
    return DEFAULT_THRESHOLD if is_due else threshold


def pairs(
    data: Data,
    threshold: float | None = None,
    recall: float = _RECALL,
    *,
    metric: Distance | None = None,
    radius: float | None = None,
    against: Data | None = None,
    k: int | None = None,
    block: Column | None = None,
    **options: Unpack[Options],
) -> tuple[Ids, Ids, Scores]:
    """Finds the close pairs, as three arrays a, b and score, sorted by a and then b.

    Close means a similarity of at least `threshold` (default 0.8) for jaccard and cosine, an
    inner product of at least `threshold` for dot, and a distance of at most `radius` for the
    others. Edit also takes a `threshold`, on one minus the distance over the longer length.
    Every score is verified, and a pair at the bound is found with probability `recall`.
    With `against`, a is a row of `data` and b a row of `against`.

    `block` is a column with a value for each record, or with `against` a pair of such columns.
    Only records with equal values are compared, and a null equals nothing.

    With `k`, each record a is paired with its k nearest instead, best first and never with itself.
    Only a threshold or radius that is given then applies, and the default recall is 0.9.
    """
    if k is None:
        threshold = threshold_or_default(threshold, radius, metric)
    elif k < 1:
        raise ValueError(f"k must be at least 1, not {k}")
    else:
        k = min(k, sys.maxsize)
        recall = DEFAULT_NEAREST_RECALL if recall is _RECALL else recall
    settings = _native.Options(
        metric=metric, threshold=threshold, radius=radius, recall=recall, **options
    )
    first = convert(data, metric)
    second = None if against is None else convert(against, metric)
    if block is None:
        blocks = None
    elif second is None:
        blocks = _columns.blocks([(block, first)])
    else:
        blocks = _columns.blocks(zip(_columns.two_columns(block), (first, second), strict=True))
    with naming_rows(first.rows if second is None else None):
        others = second.records if second else None
        a, b, scores = _native.pairs(first.records, others, k, blocks, settings)
    return first.original(a), (second or first).original(b), scores


def dedup(
    data: Data,
    threshold: float | None = None,
    recall: float = 0.99,
    *,
    metric: Distance | None = None,
    radius: float | None = None,
    transitive: bool = False,
    against: Data | None = None,
    block: Column | None = None,
    keep: Keep | None = None,
    **options: Unpack[Options],
) -> Ids:
    """For each record, the row of the kept record that stands for it: its own if it is kept.

    A record is dropped only when it is verified close to an earlier one that was kept. With
    `transitive`, one record is kept of each connected component.

    `keep` takes the records in another order than theirs: "longest", or ("max", column) or
    ("min", column) with nulls last. So none is dropped for a worse one.

    With `against`, a record is dropped only when it is close to one there, and gets ~row, which is
    -1 - row, for the row of that one. The rest is as for `pairs`.
    """
    threshold = threshold_or_default(threshold, radius, metric)
    settings = _native.Options(
        metric=metric,
        threshold=threshold,
        radius=radius,
        recall=recall,
        transitive=transitive,
        **options,
    )
    batch = convert(data, metric)
    rule, rows = _columns.rule(keep, batch), np.arange(batch.length)
    if against is None:
        blocks = None if block is None else _columns.blocks([(block, batch)])
        with naming_rows(batch.rows):
            kept = _native.dedup(batch.records, blocks, rule, settings)
        return batch.spread(batch.original(kept), into=rows)
    if transitive or keep is not None:
        raise ValueError("against forms no clusters, so transitive and keep do not apply")
    other, blocks = convert(against, metric), None
    if block is not None:
        ours, theirs = _columns.two_columns(block)
        blocks = _columns.blocks([(theirs, other), (ours, batch)])
    matches, dropped, _ = _native.dedup_against(other.records, batch.records, blocks, settings)
    rows[batch.original(dropped)] = ~other.original(matches)
    return rows
