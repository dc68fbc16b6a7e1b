"""The keyword arguments that say how to read, apart from those of the job."""

import codecs
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias, cast

from . import _native
from ._notes import warn
from ._scalars import is_column
from ._types import Distance, Metric, ReadingOptions

# Records are for a join, for a new index, or are single ones to look up, add or sign.
Purpose: TypeAlias = Literal["join", "index", "records"]

NAMES = ("field", "id", "block", "order")
_READING = ReadingOptions.__optional_keys__
_FOR_TEXTS = (
    "shingle",
    "keep_case",
    "strip_punctuation",
    "split_punctuation",
    "strip_accents",
    "fold",
)
FOR_FILES = _READING - {"field", "id", "hex", "skip_bad"}
# A longer list holds values, and not the names of the columns of an id, a block or an order.
_MOST_NAMES = 8
# The encodings that the readers know by other names than Python's.
_ENCODINGS = {
    "utf-8-sig": "utf-8",
    "mac-roman": "macintosh",
    "cp874": "windows-874",
    "cp932": "shift_jis",
    "cp949": "euc-kr",
    "cp950": "big5",
}


@dataclass(frozen=True)
class Request:
    """`given` has the reading options that were set, and the columns of a block and an order."""

    given: Mapping[str, Any]
    distance: Distance | None
    job: _native.Options
    purpose: Purpose
    threads: int | None
    # The field and the id that were given for the other collection of a join, if this is it.
    other: tuple[str | None, str | None] | None = None
    # The fields that were compared in the collection or the index that these records will meet.
    like: tuple[str, ...] = ()
    # Whether a stream must keep the columns that are not named.
    reads_all: bool = False

    @property
    def has_own_distance(self) -> bool:
        return callable(self.distance) or self.distance == "precomputed"

    @property
    def metric(self) -> Metric | None:
        return None if self.has_own_distance else cast(Metric | None, self.distance)

    @property
    def names_columns(self) -> bool:
        return any(name in self.given for name in NAMES)

    def changed(self, **options: Any) -> "Request":
        """The same with these options, or without those that are None."""
        given = {**self.given, **options}
        return replace(self, given={key: it for key, it in given.items() if it is not None})

    def without(self, options: Iterable[str]) -> "Request":
        """The same, were these options not given."""
        return self.changed(**dict.fromkeys(options))

    def for_other(self, field: Any, id: Any) -> "Request":
        """How the collection that a join is against is read."""
        own = {"field": listed(field), "id": _id_name(id)}
        request = self.changed(order=None, **{key: it for key, it in own.items() if it is not None})
        return replace(request, other=(own["field"], own["id"]))

    def needed_columns(self) -> list[str] | None:
        """The columns that are named, unless one has yet to be chosen."""
        names = [self.given[key] for key in NAMES if key in self.given]
        is_known = "field" in self.given and not self.reads_all
        return list(dict.fromkeys(",".join(names).split(","))) if is_known else None


def split(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The reading options that are set, and all the others."""
    given = {key: it for key, it in options.items() if key in _READING and it is not None}
    spellings = (("field", listed), ("id", _id_name), ("encoding", _encoding_name))
    given |= {key: spell(given[key]) for key, spell in spellings if key in given}
    if options.get("header", 0) is None:
        # As in pandas, there is none.
        given["header"] = 0
    if not given.get("skip_bad", True):
        del given["skip_bad"]
    return given, {key: it for key, it in options.items() if key not in _READING}


def only_reading(options: Mapping[str, Any], caller: str) -> dict[str, Any]:
    """The reading options that are set, where there are no others."""
    given, others = split(options)
    for unknown in others:
        raise TypeError(f"{caller} got an unexpected keyword argument {unknown!r}")
    return given


def settle_text_options(
    job: _native.Options, options: Mapping[str, Any], records: _native.Records
) -> _native.Options:
    """The options of a job, without those that have no effect on token sets if these are such."""
    idle = [f"{key}=" for key in _FOR_TEXTS if options.get(key)]
    if not idle or not records.are_sets():
        return job
    warn(f"tokens are compared as they are, so this has no effect: {', '.join(idle)}")
    return job.for_tokens()


def listed(names: Any) -> str | None:
    """One name or several, as the command takes them."""
    if isinstance(names, Iterable) and not isinstance(names, str):
        return ",".join(map(str, names))
    return None if names is None else str(names)


def are_names(values: Any) -> bool:
    """Whether it could be a list of the names of columns."""
    is_short = isinstance(values, list | tuple) and 0 < len(values) <= _MOST_NAMES
    return is_short and all(isinstance(it, str) for it in values) and len({*values}) == len(values)


def _id_name(id: Any) -> str | None:
    if is_column(id) and not are_names(id):
        raise TypeError(
            "id= takes the name of a column, not its values; "
            "put them in the table, or give them to an index as names="
        )
    return listed(id)


def _encoding_name(name: str) -> str:
    with suppress(LookupError):
        return _ENCODINGS.get(codecs.lookup(name).name, name)
    return name
