"""The one or two collections of a join, with their blocks and the order in which they are kept."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _columns, _native
from ._collection import Collection
from ._columns import Column, Keep
from ._files import reworded, tell
from ._reading import check_options, read
from ._request import Request, settle_text_options, split
from ._scalars import as_list
from ._sources import Bare, Source, recognise
from ._tables import Table
from ._types import Data, Distance


class Sides:
    """Reads `data` and `against`. `job` has the arguments of the join that are not in `options`."""

    def __init__(
        self,
        data: Data,
        against: Data | None,
        block: Column | None,
        keep: Keep | None,
        metric: Distance | None,
        options: Mapping[str, Any],
        **job: Any,
    ) -> None:
        given, rest = split(options)
        field, id = rest.pop("against_field", None), rest.pop("against_id", None)
        settings = _native.Options(metric=metric, **job, **rest)
        self._block, self._keep, self._order = block, keep, _columns.named_order(keep)
        request = Request(given, metric, settings, "join", rest.get("threads")).changed(
            block=block if isinstance(block, str) else None,
            order=self._order[1] if self._order else None,
        )
        other = request.for_other(field, id)
        if against is data:
            # It may be an iterator or a stream, of which both sides need columns.
            request, other = replace(request, reads_all=True), replace(other, reads_all=True)
        self._sources = [recognise(data, request)]
        if against is not None:
            self._sources.append(self._sources[0] if against is data else recognise(against, other))
        if (field, id) != (None, None) and (against is None or isinstance(self._sources[1], Bare)):
            raise TypeError("against_field= and against_id= need a table or a file as against=")
        check_options(request, self._sources)

        # Blocks are numbered in one place, so that equal values agree whatever holds them.
        self._held_blocks = [_named(source, block) for source in self._sources]
        as_file = isinstance(block, str) and any(it is None for it in self._held_blocks)
        self.first = read(self._sources[0], request, as_file=as_file)
        self.second: Collection | None = None
        if against is not None:
            other = replace(other, like=self.first.columns)
            self.second = read(self._sources[1], other, as_file=as_file)
            self.first.check_alike(self.second)
        for side in self._sides():
            settings = side.suited(settings)
        self.settings = settle_text_options(settings, rest, self.first.batch.records)

    def blocks(self, *, second_leads: bool = False) -> NDArray[np.uint32] | None:
        """A number for the block of each record, one collection after the other."""
        block, step = self._block, -1 if second_leads else 1
        if block is None:
            return None
        if isinstance(block, str) and all(it is not None for it in self._held_blocks):
            columns = self._held_blocks
        elif isinstance(block, str) and not any(isinstance(it, Bare) for it in self._sources):
            datasets = [side.dataset for side in self._sides()[::step] if side.dataset]
            numbers, notes = _native.Dataset.take_blocks(datasets, block)
            tell(notes)
            return numbers
        else:
            columns = list(_columns.two_columns(block)) if self.second else [block]
        batches = [side.batch for side in self._sides()]
        return _columns.blocks(list(zip(columns, batches, strict=True))[::step])

    def rule(self) -> str | NDArray[np.uint32] | None:
        """The name of the rule by which records are kept, or the rank of each."""
        source, dataset = self._sources[0], self.first.dataset
        if self._order is None or isinstance(source, Bare):
            return _columns.rule(self._keep, self.first.batch)
        end, name = self._order
        if (column := _named(source, name)) is not None or dataset is None:
            return _columns.rule((end, column), self.first.batch)
        try:
            ranks, notes = dataset.take_ranks(end == "max", self.settings)
        except ValueError as error:
            raise ValueError(reworded(str(error))) from None
        tell(notes)
        return ranks

    def _sides(self) -> list[Collection]:
        return [self.first] if self.second is None else [self.first, self.second]


def _named(source: Source, names: Any) -> Column | None:
    """The column of a table in memory, with a tuple in each row if several are named."""
    if not isinstance(source, Table) or not isinstance(names, str):
        return None
    columns = [source.column(at) for at in source.find(names) or ()]
    if len(columns) > 1:
        return list(zip(*map(as_list, columns), strict=True))
    return columns[0] if columns else None
