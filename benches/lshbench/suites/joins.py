"""Judges the pairs that a program reports."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from ..bench import Bench
from ..data.pairs import Pairs, read_pairs
from ..process import Run

# Scores are printed to a few decimals, and vectors are held in single precision.
SCORE_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Joined:
    """`recall` leaves out identical records, which any method finds."""

    run: Run
    recall: float
    false_pairs: int
    pairs: int

    @property
    def seconds(self) -> float:
        return self.run.seconds

    @property
    def precision(self) -> float:
        return 1 - self.false_pairs / max(self.pairs, 1)


def judge(run: Run, found: Collection[tuple[int, int]], truth: Pairs) -> Joined:
    differing = [pair for pair, score in truth.items() if score < 1 - 1e-9]
    recall = sum(pair in found for pair in differing) / len(differing)
    return Joined(run, recall, sum(pair not in truth for pair in found), len(found))


def lsh_pairs(
    bench: Bench, records: Path, truth: Pairs, *options: object, threads: int = 1, simd: str = ""
) -> Joined:
    """Runs `lsh pairs`. A wrong score is an error."""
    output = bench.scratch / "pairs.tsv"
    run = bench.lsh("pairs", records, *options, output=output, threads=threads, simd=simd)
    found = read_pairs(output)
    for pair, score in found.items():
        if abs(score - truth.get(pair, score)) > SCORE_TOLERANCE:
            raise RuntimeError(f"{records}: {pair} scores {truth[pair]}, but lsh says {score}")
    return judge(run, found, truth)
