"""Reads any source into records."""

from collections.abc import Sequence

from ._collection import Collection
from ._data import convert, is_sparse
from ._fields import read_as_file, read_table
from ._files import TableError, read_files
from ._parsing import needs_parsing, suggest_hex
from ._request import FOR_FILES, NAMES, Request
from ._sources import Bare, Files, Source, recognise
from ._tables import Table
from ._types import Data


def read_one(data: Data, request: Request) -> Collection:
    """Recognises and reads the only collection of a call."""
    source = recognise(data, request)
    check_options(request, [source])
    return read(source, request)


def check_options(request: Request, sources: Sequence[Source]) -> None:
    """Refuses a reading option that applies to none of the sources."""
    for key in request.given:
        if any(isinstance(source, Files) or _is_empty(source) for source in sources):
            return
        if key in FOR_FILES:
            raise TypeError(f"{key}= applies to files, given as Path objects")
        if key in ("field", "id") and all(isinstance(source, Bare) for source in sources):
            raise TypeError(f"{key}= names a column of a table or a file, and these have none")


def read(source: Source, request: Request, *, as_file: bool = False) -> Collection:
    """With `as_file`, a table goes to the command's readers even if it need not."""
    if isinstance(source, Files):
        if request.has_own_distance:
            raise TypeError("a distance of your own takes records in memory, not files")
        return Collection.of(read_files(source.paths, request))
    if isinstance(source, Table):
        try:
            return read_table(source, request.without(FOR_FILES), as_file)
        except TableError as error:
            if not request.names_columns:
                error.args = (f"{error}{source.advice}",)
            raise
    if not needs_parsing(source.first, request) or is_sparse(source.data) or _is_empty(source):
        suggest_hex(source.data, source.first, request)
        return Collection(convert(source.data, request.distance))
    table = Table(["data"], lambda _: source.data, len(source.data))
    return read_as_file(table, [0], request.without([*FOR_FILES, *NAMES]).changed(field="data"))


def _is_empty(source: Source) -> bool:
    """An empty list could be one of paths or of rows."""
    return isinstance(source, Bare) and isinstance(source.data, list) and not source.data
