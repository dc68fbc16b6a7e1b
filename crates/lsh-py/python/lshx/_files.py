"""The command's readers, with their messages in Python's words."""

import logging
import re
from os import fspath
from pathlib import Path

from . import _native
from ._notes import warn
from ._request import Request
from ._tables import Saved

_LOG = logging.getLogger("lshx")

_VALUED = "field|id|against-field|against-id|block|keep|metric|memory|shingle"
_VALUED += "|input-format|delimiter|header|decimal|quoting|encoding|sheet"
# What stands in quotes is the user's own. An option can be followed by a value.
_OPTION = re.compile(
    rf'"(?:[^"\\]|\\.)*"|--(skip-bad|hex)\b|--({_VALUED})(?![\w-])'
    r'(?: (?=[\d"])| (yes|no)\b| (point|comma|lines|csv|tsv|jsonl?|hamming|jaccard|cosine)\b)?'
)
_PLACE = re.compile(r"(?:[^\s(][^:,(]*)?table\.(?:jsonl|arrow)(?:, (line|row) (\d+))?: ")


class TableError(TypeError, ValueError):
    """A table has no column, or no one column, of the kind that the call takes."""


def read_files(paths: list[Path], request: Request) -> _native.Dataset:
    """Reads files and folders."""
    try:
        dataset, notes = _read(paths, request, request.other)
    except ValueError as error:
        raise ValueError(reworded(str(error))) from None
    tell(notes)
    return dataset


def read_saved(saved: Saved, request: Request) -> _native.Dataset:
    """Reads a table that was saved for this."""
    dataset, notes = _read_table(saved, request)
    tell(notes)
    return dataset


def chosen_fields(sample: Saved, request: Request, *, quietly: bool = False) -> list[str]:
    """The fields that the command would compare in a table that begins so."""
    dataset, notes = _read_table(sample, request.changed(skip_bad=True))
    # What else there is to say of these rows is said when all of them are read.
    of_choice = [note for note, _ in notes if note.startswith(("comparing ", "leaving out "))]
    tell([] if quietly else [(note, False) for note in of_choice])
    return dataset.compared()


def tell(notes: list[tuple[str, bool]]) -> None:
    """Warns of each note, but for those that only repeat what is certain, which are logged."""
    for note, matters in notes:
        if note.startswith(("comparing ", "reading each ")) and "--" not in note:
            _LOG.info("%s", note)
        else:
            warn(reworded(note), RuntimeWarning if matters else UserWarning)


def reworded(message: str) -> str:
    """The message with keyword arguments in place of the command's options."""

    def keyword(found: re.Match[str]) -> str:
        switch, name, answer, word = found.groups()
        value = (
            "True" if switch else str(answer == "yes") if answer else f'"{word}"' if word else ""
        )
        name = (switch or name or "").removeprefix("input-").replace("-", "_")
        return f"{name}={value}" if name else found[0]

    return _OPTION.sub(keyword, message)


def _read(
    source: Saved, request: Request, other: tuple[str | None, str | None] | None
) -> tuple[_native.Dataset, list[tuple[str, bool]]]:
    reading = _native.Reading(**request.given, compared=request.like, threads=request.threads)
    # The module would call `__fspath__` itself, and take a Ctrl-C in there for a wrong type.
    plain = source if isinstance(source, tuple) else [fspath(path) for path in source]
    return _native.Dataset.read(plain, reading, request.job, request.purpose, other)


def _read_table(saved: Saved, request: Request) -> tuple[_native.Dataset, list[tuple[str, bool]]]:
    """Messages name the table's rows, and not the file."""
    try:
        dataset, notes = _read(saved, request, None)
    except ValueError as error:
        message = str(error)
        if request.other is not None:
            message = message.replace("--field", "--against-field").replace("--id", "--against-id")
        raise TableError(reworded(_in_table(message))) from None
    return dataset, [(_in_table(note), matters) for note, matters in notes]


def _in_table(message: str) -> str:
    def row(place: re.Match[str]) -> str:
        return f"row {int(place[2]) - (place[1] == 'line')}: " if place[1] else "the table: "

    return _PLACE.sub(row, message, count=1)
