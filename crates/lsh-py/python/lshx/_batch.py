"""Records without their nulls, and the way back to the caller's rows."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._native import Records
from ._types import Ids


@dataclass(frozen=True)
class Batch:
    """`records` leaves out the nulls among `length` rows. If there are any, `rows` has the rest."""

    records: Records
    length: int
    rows: Ids | None = None

    @property
    def count(self) -> int:
        """The number of records."""
        return self.length if self.rows is None else len(self.rows)

    def without_nulls(self, valid: NDArray[np.bool_]) -> "Batch":
        """These records, as the rows that are `valid` in a longer column."""
        if valid.all():
            return self
        rows = np.flatnonzero(valid)
        return Batch(self.records, len(valid), rows if self.rows is None else rows[self.rows])

    def original(self, positions: Ids) -> Ids:
        """The caller's rows for these positions among the records."""
        return positions if self.rows is None else self.rows[positions]

    def spread(self, values: NDArray[Any], into: NDArray[Any]) -> NDArray[Any]:
        """`values` has an entry for each record; `into` supplies those of the nulls."""
        if self.rows is None:
            return values
        into[self.rows] = values
        return into


@contextmanager
def naming_rows(rows: Ids | None) -> Iterator[None]:
    """Makes an error about one record name the caller's row, given the `rows` that are not null."""
    try:
        yield
    except (TypeError, ValueError) as error:
        named = re.fullmatch(r"row (\d+)(:.*)", str(error), re.DOTALL)
        if named and rows is not None and int(named[1]) < len(rows):
            error.args = (f"row {rows[int(named[1])]}{named[2]}",)
        raise
