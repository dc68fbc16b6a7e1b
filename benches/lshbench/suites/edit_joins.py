"""Self-joins under edit distance."""

import time
from functools import partial
from pathlib import Path

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from ..bench import Bench
from ..data import strings
from ..data.cache import read_lines
from ..data.corpora import glosses
from ..data.pairs import Pairs, read_pairs
from ..machine import AVX2
from ..process import Run, run_module
from .joins import SCORE_TOLERANCE

# The rows that rapidfuzz compares with all the others.
SCANNED = 256
WORD_PAIRS, READS = (100_000, 1_000_000), (20_000, 200_000)


def joins(bench: Bench) -> None:
    _against_symscan(bench)
    _against_a_scan(bench)
    _tenfold(bench)


def _lsh(bench: Bench, records: Path, bound: str, output: str = "pairs.tsv") -> Run:
    options = ("--metric", "edit", *f"--{bound}".split())
    return bench.lsh("pairs", records, *options, output=bench.scratch / output, simd=AVX2)


def _against_symscan(bench: Bench) -> None:
    words, theirs = strings.sixth_words(bench.cache), bench.scratch / "symscan.npy"
    table = bench.report.table(
        "words",
        f"{len(read_lines(words)):,} words. lsh is a whole process, which reads and writes text;"
        " symscan is one call on a list.",
        *("Radius", "Pairs", "lsh seconds", "symscan seconds", "lsh peak MB", "symscan peak MB"),
    )
    for radius in (1, 2):
        timed = bench.alternate(
            {
                "lsh": partial(_lsh, bench, words, f"radius {radius}"),
                "peer": partial(run_module, "symscan_join", (words, radius, theirs), bench.scratch),
            }
        )
        ours, peer = timed["lsh"], timed["peer"]
        found = read_pairs(bench.scratch / "pairs.tsv")
        truth = {(a, b): float(distance) for a, b, distance in np.load(theirs).tolist()}
        table.add(radius, len(found), ours.seconds, peer.seconds, ours.peak_mb, peer.peak_mb)
        name = f"words at radius {radius}"
        bench.report.holds(f"{name}: symscan's pairs and distances", found == truth)
        bench.report.at_least(f"{name}: speed ÷ symscan's", peer.seconds / ours.seconds, 1)


def _scan(lines: list[str], rows: range, bound: str) -> tuple[Pairs, float]:
    """The pairs that `rows` are in, and the seconds that all pairs would take."""
    kind, value = bound.split()
    scorer, cutoff = Levenshtein.distance, float(value)
    if kind == "threshold":
        # Far enough below that rounding loses no pair, and too near to gain one.
        scorer, cutoff = Levenshtein.normalized_similarity, cutoff - 1e-6
    began = time.perf_counter()
    scores = process.cdist(
        [lines[row] for row in rows],
        lines,
        scorer=scorer,
        score_cutoff=cutoff if kind == "threshold" else int(cutoff),
    )
    seconds = (time.perf_counter() - began) * len(lines) / len(rows) / 2
    close = np.argwhere(scores >= cutoff if kind == "threshold" else scores <= cutoff).tolist()
    pairs = {(min(rows[a], b), max(rows[a], b)): float(scores[a, b]) for a, b in close}
    return {(a, b): score for (a, b), score in pairs.items() if a != b}, seconds


def _against_a_scan(bench: Bench) -> None:
    cache = bench.cache
    table = bench.report.table(
        "thresholds and long strings",
        f"rapidfuzz's cdist compares {SCANNED} rows with all, and its time is scaled up to every"
        " pair. The pairs of those rows are checked.",
        *("Data", "Records", "Bound", "Pairs", "lsh seconds", "rapidfuzz seconds", "lsh peak MB"),
    )
    for name, records, bound in [
        ("words", strings.sixth_words(cache), "threshold 0.8"),
        ("addresses", strings.addresses(cache), "radius 2"),
        ("glosses", glosses(cache).records, "radius 5"),
        ("glosses", glosses(cache).records, "threshold 0.9"),
        ("reads", strings.reads(cache, READS[0]), "threshold 0.9"),
    ]:
        ours = bench.alternate({"lsh": partial(_lsh, bench, records, bound)})["lsh"]
        lines, found = read_lines(records), read_pairs(bench.scratch / "pairs.tsv")
        rows = range(0, len(lines), max(len(lines) // SCANNED, 1))[:SCANNED]
        truth, seconds = _scan(lines, rows, bound)
        table.add(name, len(lines), bound, len(found), ours.seconds, seconds, ours.peak_mb)
        checked = {pair for pair in found if pair[0] in rows or pair[1] in rows}
        is_same = checked == truth.keys() and all(
            abs(found[pair] - score) <= SCORE_TOLERANCE for pair, score in truth.items()
        )
        bench.report.holds(f"{name} at {bound}: a scan's pairs and scores", bool(truth) and is_same)


def _tenfold(bench: Bench) -> None:
    table = bench.report.table(
        "ten times the records",
        "One record in ten is a changed copy of an earlier one.",
        *("Data", "Records", "Bound", "Pairs", "Seconds", "Peak MB"),
    )
    for name, recipe, sizes, bound in [
        ("word pairs", strings.word_pairs, WORD_PAIRS, "radius 2"),
        ("word pairs", strings.word_pairs, WORD_PAIRS, "threshold 0.9"),
        ("reads", strings.reads, READS, "threshold 0.9"),
    ]:
        timed = bench.alternate(
            {
                rows: partial(_lsh, bench, recipe(bench.cache, rows), bound, f"{rows}.tsv")
                for rows in sizes
            }
        )
        for rows, run in timed.items():
            pairs = len(read_lines(bench.scratch / f"{rows}.tsv")) - 1
            table.add(name, bench.cache.share(rows), bound, pairs, run.seconds, run.peak_mb)
        ratio = timed[sizes[1]].seconds / timed[sizes[0]].seconds
        bench.report.at_most(f"{name} at {bound}: time for ten times the records", ratio, 15)
