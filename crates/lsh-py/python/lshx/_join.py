"""Close pairs and de-duplication."""

import sys
from typing import Unpack

import numpy as np

from . import _native
from ._batch import naming_rows
from ._columns import Column, Keep
from ._notes import warn
from ._sides import Sides
from ._types import Data, Distance, JoinOptions, Labels, Scores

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
    **options: Unpack[JoinOptions],
) -> tuple[Labels, Labels, Scores]:
    """Finds the close pairs, as three arrays a, b and score, sorted by a and then b.

    Close means a similarity of at least `threshold` (default 0.8) for jaccard and cosine, an
    inner product of at least `threshold` for dot, and a distance of at most `radius` for the
    others. Edit also takes a `threshold`, on one minus the distance over the longer length.
    Every score is verified, and a pair at the bound is found with probability `recall`.
    With `against`, a is a row of `data` and b a row of `against`.

    A collection can be a table or the path of a file or a folder, which is read as the command
    reads it: `field` names what is compared, and with `id`, a and b are ids in place of rows.

    `block` is the name of a column, a column with a value for each record, or with `against` a pair
    of such columns. Only records with equal values are compared, and a null equals nothing.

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
    if options.get("transitive"):
        warn("transitive= has no effect on pairs; it is an argument of dedup")
    job = {"threshold": threshold, "radius": radius, "recall": recall}
    sides = Sides(data, against, block, None, metric, options, **job)
    first, second, blocks = sides.first, sides.second, sides.blocks()
    with naming_rows(first.batch.rows if second is None else None):
        others = second.batch.records if second else None
        a, b, scores = _native.pairs(first.batch.records, others, k, blocks, sides.settings)
    return first.labels(a), (second or first).labels(b), scores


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
    **options: Unpack[JoinOptions],
) -> Labels:
    """For each record, the row of the kept record that stands for it: its own if it is kept.

    A record is dropped only when it is verified close to an earlier one that was kept. With
    `transitive`, one record is kept of each connected component.

    `keep` takes the records in another order than theirs: "longest", or ("max", column) or
    ("min", column) with nulls last. So none is dropped for a worse one. A column can be a name.

    With `against`, a record is dropped only when it is close to one there, and gets ~row, which is
    -1 - row, for the row of that one.

    Records that have ids get ids in place of rows, and "other:" and the id of one in `against`.
    The rest is as for `pairs`.
    """
    threshold = threshold_or_default(threshold, radius, metric)
    if against is not None and (transitive or keep is not None):
        raise ValueError("against forms no clusters, so transitive and keep do not apply")
    job = {"threshold": threshold, "radius": radius, "recall": recall, "transitive": transitive}
    sides = Sides(data, against, block, keep, metric, options, **job)
    ours, other, batch = sides.first, sides.second, sides.first.batch
    if other is None:
        rule, blocks = sides.rule(), sides.blocks()
        with naming_rows(batch.rows):
            kept = _native.dedup(batch.records, blocks, rule, sides.settings)
        rows = batch.spread(batch.original(kept), into=np.arange(batch.length))
        return ours.every_label()[rows] if ours.is_named else rows
    blocks = sides.blocks(second_leads=True)
    matches, dropped, _ = _native.dedup_against(
        other.batch.records, batch.records, blocks, sides.settings
    )
    if ours.is_named:
        marks = ours.every_label().astype(object)
        marks[batch.original(dropped)] = [f"other:{label}" for label in other.labels(matches)]
        return marks
    if options.get("against_id") is not None:
        warn("against_id= has no effect on dedup without id=")
    rows = np.arange(batch.length)
    rows[batch.original(dropped)] = ~other.batch.original(matches)
    return rows
