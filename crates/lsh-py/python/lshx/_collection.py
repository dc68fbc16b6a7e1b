"""Records as they were read, and what results call them."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from . import _native
from ._batch import Batch
from ._scalars import as_list
from ._types import Ids, Labels


@dataclass(frozen=True)
class Collection:
    """Records, with the data set that the command's readers made of them if they did."""

    batch: Batch
    dataset: _native.Dataset | None = None
    # A column of the caller's own, with an id for every row.
    ids: Any = None
    # The fields that are compared.
    columns: tuple[str, ...] = ()

    @classmethod
    def of(cls, dataset: _native.Dataset) -> Self:
        """Takes the records of a data set. One that was skipped is like a null."""
        batch = Batch(dataset.take_records(), *dataset.rows())
        return cls(batch, dataset, columns=tuple(dataset.compared()))

    @property
    def is_named(self) -> bool:
        return self.ids is not None or (self.dataset is not None and self.dataset.is_named())

    def suited(self, job: _native.Options) -> _native.Options:
        """The options of a job, with any shingle that the format of the records calls for."""
        return job if self.dataset is None else self.dataset.suited(job)

    def check_alike(self, other: "Collection") -> None:
        """Refuses token sets beside other records: no token equals a shingle."""
        if len({side.batch.records.are_sets() for side in (self, other) if side.batch.count}) > 1:
            raise ValueError("token sets are compared with token sets, not with texts or vectors")

    def labels(self, positions: Ids) -> Labels:
        """The ids, or else the caller's rows, for these positions among the records."""
        if self.ids is not None:
            return _as_array(self.ids)[self.batch.original(positions)]
        if self.dataset is None or not self.dataset.is_named():
            return self.batch.original(positions)
        distinct, order = np.unique(positions, return_inverse=True)
        return np.array(self.dataset.names(distinct), object)[order]

    def every_label(self) -> Labels:
        """The id or the number of each row. A record that was skipped in a file has no id."""
        if self.ids is not None:
            return _as_array(self.ids)
        if not self.is_named:
            return np.arange(self.batch.length)
        into = np.full(self.batch.length, None)
        return self.batch.spread(self.labels(np.arange(self.batch.count)), into)


def _as_array(ids: Any) -> Labels:
    """Left to itself, NumPy would make floats of integers among nulls, and strings of a mixture."""
    dtype = getattr(ids, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind in "iu" and not np.ma.is_masked(ids):
        return np.array(ids)
    values = as_list(ids)
    are_small = all(type(value) is int and -(2**63) <= value < 2**63 for value in values)
    return np.fromiter(values, np.int64 if are_small else object, len(values))
