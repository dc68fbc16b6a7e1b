"""Near-duplicates and nearest neighbours: name a distance and a recall, and the rest is chosen."""

from ._index import Index
from ._join import dedup, pairs
from ._min_hasher import MinHasher
from ._native import VERSION as _VERSION

__version__ = _VERSION
__all__ = ["Index", "MinHasher", "dedup", "pairs"]
