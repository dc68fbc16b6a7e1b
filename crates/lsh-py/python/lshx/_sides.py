"""The one or two collections of a join, with their blocks and the order in which they are kept."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _columns, _native
from ._collection import Collection
from ._columns import Column, Keep, Several
from ._files import read_saved, reworded, tell
from ._reading import check_options, read
from ._request import Request, are_names, settle_text_options, split
from ._scalars import levels
from ._sources import Bare, Files, Source, recognise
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
        request = Request(given, metric, settings, "join", rest.get("threads"))
        end, order = keep if isinstance(keep, tuple | list) and len(keep) == 2 else (None, None)
        # An iterator or a stream must keep the columns that either side, or a list, may name.
        reads_all = against is data or are_names(block) or are_names(order)
        request = _naming(replace(request, reads_all=reads_all), block, keep)
        self._sources = [recognise(data, request)]
        block = _as_names(block, self._sources[0])
        if end is not None:
            keep = (end, _as_names(order, self._sources[0]))
        self._block, self._keep, self._order = block, keep, _columns.named_order(keep)
        request = _naming(request, block, keep)
        other = request.for_other(field, id)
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
        source, dataset, batch = self._sources[0], self.first.dataset, self.first.batch
        if self._order is None or isinstance(source, Bare):
            return _columns.rule(self._keep, batch, self._rank_values)
        end, name = self._order
        column = _named(source, name)
        held = source.holding(name) if column is None and isinstance(source, Table) else None
        if isinstance(source, Table) and held and len(held) == 1 and levels(source.column(held[0])):
            # The command's readers would not see the order of its categories.
            column = source.column(held[0])
        if column is not None or dataset is None:
            return _columns.rule((end, column), batch, self._rank_values)
        return self._ranks(dataset, end == "max")

    def _rank_values(self, values: list[Any], greatest_first: bool) -> NDArray[np.uint32]:
        name = self._order[1] if self._order else "keep"
        columns = [values, ["text"] * len(values)]
        table = Table([name, f"{name} text"], columns.__getitem__, len(values))
        given = {"order": name, "field": table.names[1]}
        request = Request(given, "jaccard", _native.Options(metric="jaccard"), "records", 1)
        with table.saved([0, 1]) as saved:
            return self._ranks(read_saved(saved, request), greatest_first)

    def _ranks(self, dataset: _native.Dataset, greatest_first: bool) -> NDArray[np.uint32]:
        try:
            ranks, notes = dataset.take_ranks(greatest_first, self.settings)
        except ValueError as error:
            raise ValueError(reworded(str(error))) from None
        tell(notes)
        return ranks

    def _sides(self) -> list[Collection]:
        return [self.first] if self.second is None else [self.first, self.second]


def _naming(request: Request, block: Column | None, keep: Keep | None) -> Request:
    order = _columns.named_order(keep)
    return request.changed(
        block=block if isinstance(block, str) else None, order=order[1] if order else None
    )


def _as_names(column: Column | None, source: Source) -> Column | None:
    """A short list of different strings names columns, unless a table has none of them."""
    if column is None or not are_names(column):
        return column
    has_any = isinstance(source, Table) and any(map(source.holding, column))
    return ",".join(column) if has_any or isinstance(source, Files) else column


def _named(source: Source, names: Any) -> Column | None:
    """The column of a table in memory, or its columns if several are named."""
    if not isinstance(source, Table) or not isinstance(names, str):
        return None
    columns = [source.column(at) for at in source.find(names) or ()]
    if len(columns) > 1:
        return Several(columns)
    return columns[0] if columns else None
