"""Makes ahead of time whatever the suites would otherwise make when they first need it."""

from pathlib import Path

from .bench import Bench
from .data import large, passages, searches, strings, tables
from .data.cache import Cache
from .data.corpora import glosses, kernel
from .data.labelled import labelled
from .report import Report
from .suites import edit_joins, text, tfidf


def prepare(cache: Cache, programs: Path) -> None:
    for recipe in (
        searches.minilm,
        searches.minilm_pairs,
        searches.bits,
        searches.fashion,
        searches.fashion_manhattan,
        searches.fashion_tenfold,
        searches.sift,
        searches.words,
        searches.prints,
        strings.addresses,
        labelled,
        tables.names,
        tables.heads,
    ):
        recipe(cache)
    for points in (100_000, 1_000_000):
        searches.planted(cache, points)
    large.tenfold(cache, kernel(cache))
    passages.passages(cache)
    passages.tenfold(cache, passages.passages(cache, 10))
    for rows in tfidf.SIZES:
        tables.shuffled(cache, rows)
    for rows in edit_joins.WORD_PAIRS:
        strings.word_pairs(cache, rows)
    for rows in edit_joins.READS:
        strings.reads(cache, rows)
    large.millions(cache, glosses(cache))
    with cache.scratch() as scratch:
        bench = Bench(cache, programs, scratch, 1, 1, Report("prepare", ""))
        for corpus in (kernel, glosses):
            for peer in text.PEERS:
                text.best_layout(bench, corpus, peer)
