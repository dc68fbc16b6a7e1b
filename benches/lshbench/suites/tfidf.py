"""The best matches between two tables, under TF-IDF."""

import re
from functools import partial
from itertools import pairwise
from pathlib import Path
from statistics import mean

import numpy as np
from sklearn.feature_extraction.text import TfidfVectorizer

from ..bench import Bench
from ..data import tables
from ..data.cache import read_lines
from ..data.pairs import Pairs, read_pairs
from ..data.tables import Tables
from ..machine import AVX2
from ..peers.tfidf import best_matches
from ..process import Run, run_module
from ..report import share
from .joins import SCORE_TOLERANCE

K, THRESHOLD, RECALL = 5, 0.6, 0.99
SIZES = (5_000, 50_000, 500_000)
# The exact answer is checked against SciPy's for one query in this many.
STRIDE = 100
PEER = "scikit-learn with sparse_dot_topn"


def best(bench: Bench) -> None:
    _names(bench)
    _heads(bench)
    _tenfold(bench)


def _join(bench: Bench, sides: Tables, output: Path, *options: object) -> Run:
    inputs = (sides.queries, "--against", sides.records)
    return bench.lsh("pairs", *inputs, "--metric", "tfidf", *options, output=output, simd=AVX2)


def _names(bench: Bench) -> None:
    tasks, output = tables.names(bench.cache), bench.scratch / "names.tsv"
    ours, theirs = [], []
    for sides, truth in tasks:
        _join(bench, sides, output, "-k", 1)
        found = read_pairs(output)
        ours.append(mean(pair in found for pair in truth.items()))
        scores = best_matches(read_lines(sides.queries), read_lines(sides.records), 1, 0.0)
        theirs.append(mean(bool(scores[a, b]) for a, b in truth.items()))
    table = bench.report.table(
        "names",
        f"The {len(tasks)} tasks of AutoFJ (Li and others, 2021). The share of the rows with a true"
        " match whose best match is that one, averaged over the tasks.",
        *("Program", "Right"),
    )
    table.add("lsh", share(mean(ours)))
    table.add(PEER, share(mean(theirs)))
    bench.report.at_least("names: right best matches", mean(ours), 0.71, "")


def _heads(bench: Bench) -> None:
    sides, job = tables.heads(bench.cache), ("-k", K, "--threshold", THRESHOLD)
    outputs = {recall: bench.scratch / f"heads-{recall}.tsv" for recall in (RECALL, 1)}
    jobs = {
        f"lsh, recall {recall}": partial(_join, bench, sides, output, *job, "--recall", recall)
        for recall, output in outputs.items()
    }
    arguments = (sides.queries, sides.records, K, THRESHOLD)
    runs = bench.alternate(jobs | {PEER: partial(run_module, "tfidf", arguments, bench.scratch)})
    found, truth = (read_pairs(output) for output in outputs.values())
    recall = len(found.keys() & truth.keys()) / len(truth)

    report = bench.report
    table = report.table(
        "heads",
        f"The {K} best matches at {THRESHOLD} or more, for {len(read_lines(sides.queries)):,} rows"
        " among as many. The peer's time is that of its vectoriser and its product, and its pairs"
        " differ since it does not part punctuation from words.",
        *("Program", "Seconds", "Pairs", "Peak MB"),
    )
    for (name, run), pairs in zip(
        runs.items(), (len(found), len(truth), runs[PEER].reply["pairs"]), strict=True
    ):
        table.add(name, run.seconds, pairs, run.peak_mb)
    report.holds("heads: the exact answer is SciPy's", _agrees(sides, truth))
    report.recall("heads", recall, RECALL)
    ratio = runs[PEER].seconds / runs[f"lsh, recall {RECALL}"].seconds
    report.at_least(f"heads: speed ÷ that of {PEER}", ratio, 5)


def _agrees(sides: Tables, exact: Pairs) -> bool:
    """Whether some queries have the right scores, and as many as they should. The text is ASCII."""
    queries, records = read_lines(sides.queries), read_lines(sides.records)
    parted = partial(re.compile(r"[^a-z0-9 ]").sub, r" \g<0> ")
    vectoriser = TfidfVectorizer(analyzer="char_wb", ngram_range=(3, 3), preprocessor=parted)
    vectors = vectoriser.fit_transform(queries + records)
    rows = range(0, len(queries), STRIDE)
    scores = (vectors[rows] @ vectors[len(queries) :].T).toarray()
    ours: dict[int, list[float]] = {row: [] for row in rows}
    for (a, b), score in exact.items():
        if a in ours:
            ours[a].append(score)
            if abs(score - scores[a // STRIDE, b]) > SCORE_TOLERANCE:
                return False
    theirs = (np.sort(own[own >= THRESHOLD])[-K:] for own in scores)
    return all(
        len(own) == len(true) and np.allclose(sorted(own), true, rtol=0, atol=SCORE_TOLERANCE)
        for own, true in zip(ours.values(), theirs, strict=True)
    )


def _tenfold(bench: Bench) -> None:
    table = bench.report.table(
        "heads, shuffled",
        "Rows of the glosses' words drawn at random, where a fifth of the queries are a record with"
        f" up to ten characters changed. The {K} best matches, at recall {RECALL}.",
        *("Threshold", "Rows a side", "Seconds", "Pairs", "Peak MB"),
    )
    sides = {rows: tables.shuffled(bench.cache, rows) for rows in SIZES}
    for threshold in (0.8, THRESHOLD):
        outputs = {rows: bench.scratch / f"shuffled-{rows}.tsv" for rows in SIZES}
        job = ("-k", K, "--threshold", threshold, "--recall", RECALL)
        runs = bench.alternate(
            {n: partial(_join, bench, sides[n], outputs[n], *job) for n in SIZES}
        )
        for rows, run in runs.items():
            pairs = len(read_pairs(outputs[rows]))
            table.add(str(threshold), bench.cache.share(rows), run.seconds, pairs, run.peak_mb)
        for few, many in pairwise(SIZES):
            name = f"heads, shuffled, at {threshold}: time for {many:,} rows ÷ for {few:,}"
            bench.report.at_most(name, runs[many].seconds / runs[few].seconds, 15)
