"""Lists of close pairs, as `a b score` rows under a header: the format of `lsh pairs`."""

from collections.abc import Iterable
from pathlib import Path

from .cache import read_lines, write_lines

Pairs = dict[tuple[int, int], float]


def parse_pairs(lines: Iterable[str]) -> Pairs:
    return {(int(a), int(b)): float(score) for a, b, score in map(str.split, lines)}


def read_pairs(path: Path) -> Pairs:
    return parse_pairs(read_lines(path)[1:])


def pair_lines(pairs: Pairs) -> list[str]:
    return [f"{a}\t{b}\t{score!r}" for (a, b), score in sorted(pairs.items())]


def write_pairs(path: Path, pairs: Pairs) -> None:
    write_lines(path, ["a\tb\tscore", *pair_lines(pairs)])
