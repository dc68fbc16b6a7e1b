"""Signatures and band keys, for people with their own storage."""

from functools import partial
from typing import Self, Unpack

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._batch import naming_rows
from ._join import DEFAULT_THRESHOLD
from ._reading import read_one
from ._request import Request, only_reading, settle_text_options
from ._types import Data, HashingOptions, ReadingOptions


class MinHasher:
    """Signs texts or token sets. The same arguments give the same values on every machine.

    Two records agree in each of the `slots` values with probability equal to their Jaccard
    similarity. Those at `threshold` share a band key with probability `recall`, unless `banding`
    sets (k, L) itself. Texts need a `shingle`, such as "words:5".
    """

    def __init__(
        self,
        slots: int = 128,
        threshold: float = DEFAULT_THRESHOLD,
        recall: float = 0.99,
        **options: Unpack[HashingOptions],
    ) -> None:
        for unknown in options.keys() - HashingOptions.__optional_keys__:
            raise TypeError(f"MinHasher got an unexpected keyword argument {unknown!r}")
        settings = _native.Options(threshold=threshold, recall=recall, **options)
        self._native = _native.MinHasher(slots, settings)
        self._slots, self._options = slots, options

    @property
    def banding(self) -> tuple[int, int]:
        """The values in a band, k, and the number of bands, L."""
        return self._native.banding()

    def signatures(
        self, data: Data, *, masked: bool = False, **reading: Unpack[ReadingOptions]
    ) -> NDArray[np.uint64]:
        """A row of values for each record.

        A null or empty record has no signature and raises ValueError. With `masked`, the result is
        a masked array in which such rows are masked instead.
        """
        given, threads = only_reading(reading, "signatures"), self._options.get("threads")
        job = _native.Options(metric="jaccard")
        batch = read_one(data, Request(given, "jaccard", job, "records", threads)).batch
        settle_text_options(job, self._options, batch.records)
        with naming_rows(batch.rows):
            values, empty = self._native.signatures(batch.records)
        shape = (batch.length, self._slots)
        values = batch.spread(values.reshape(-1, self._slots), into=np.zeros(shape, np.uint64))
        empty = batch.spread(empty, into=np.ones(batch.length, bool))
        if masked:
            return _mask_rows(values, empty)
        if empty.any():
            cause = "a null or empty record has no signature; masked=True masks such rows"
            raise ValueError(f"row {empty.argmax()}: {cause}")
        return values

    def band_keys(self, signatures: NDArray[np.uint64]) -> NDArray[np.uint64]:
        """A row of L keys for each signature. Records that share any key are candidates.

        Keys of different bands differ, so one table can hold them all. Masked rows stay masked.
        """
        values = np.require(np.ma.getdata(signatures), requirements=["C_CONTIGUOUS", "ALIGNED"])
        if values.dtype != np.uint64 or values.ndim != 2:
            raise TypeError("expected the two-dimensional uint64 array that `signatures` returns")
        keys = self._native.band_keys(values).reshape(len(values), self.banding[1])
        if isinstance(signatures, np.ma.MaskedArray):
            return _mask_rows(keys, np.ma.getmaskarray(signatures)[:, 0])
        return keys

    def __repr__(self) -> str:
        return f"<lshx.MinHasher of {self._slots} slots, banding {self.banding}>"

    def __reduce__(self) -> tuple[partial[Self], tuple[()]]:
        options: HashingOptions = {**self._options, "banding": self.banding}
        return partial(type(self), self._slots, **options), ()


def _mask_rows(values: NDArray[np.uint64], rows: NDArray[np.bool_]) -> NDArray[np.uint64]:
    return np.ma.MaskedArray(values, np.repeat(rows[:, None], values.shape[1], axis=1))
