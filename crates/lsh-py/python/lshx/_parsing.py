"""Columns whose values have to be parsed before they are compared."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._native import numbers_are
from ._notes import warn
from ._request import Request
from ._scalars import head, is_null

_HEXADECIMAL = re.compile(r"(0x)?([0-9a-f]{2}){8,}", re.IGNORECASE)
_PRINTED_LIST = re.compile(r"""\s*[\[{(]+\s*[-+.\d'"]""")


def needs_parsing(first: Any, request: Request) -> bool:
    """Whether a column holds what only the command's readers take."""
    if request.has_own_distance:
        return False
    if request.given.get("hex") or request.given.get("skip_bad"):
        return True
    if isinstance(first, list | tuple | np.ndarray):
        return len(first) > 0 and isinstance(first[0], Mapping)
    return looks_printed(first) and numbers_are(request.metric) == "coordinates"


def looks_printed(first: Any) -> bool:
    """Whether it may be a vector or a list in a string."""
    return isinstance(first, str) and _PRINTED_LIST.match(first) is not None


def suggest_hex(column: Any, first: Any, request: Request) -> None:
    """Warns of strings that look like bit codes, unless the caller has said that they are not."""
    if request.distance == "hamming" and isinstance(first, str) and "hex" not in request.given:
        texts = [text for text in head(column, 20) if not is_null(text)]
        is_hex = all(isinstance(text, str) and _HEXADECIMAL.fullmatch(text) for text in texts)
        if is_hex and re.search(r"\d[a-f]|[a-f]\d", "".join(texts), re.IGNORECASE):
            warn(
                "the strings are compared symbol by symbol; hex=True reads them as bits",
                UserWarning,
            )
