"""How the joins under weighted Jaccard and of DNA grow with the records."""

from functools import partial

from ..bench import Bench
from ..data import mutants
from ..machine import AVX2
from ..report import share
from .joins import lsh_pairs

SMALL = 20_000
WEIGHTED = ("--metric", "weighted-jaccard")
JOINS = {
    "weighted texts": (mutants.texts, (*WEIGHTED, "--shingle", "words:1")),
    "weighted sparse vectors": (mutants.sparse, WEIGHTED),
    "weighted dense vectors": (mutants.dense, WEIGHTED),
    "DNA": (mutants.sequences, ("--shingle", f"dna:{mutants.K}")),
}


def tenfold(bench: Bench) -> None:
    note = (
        "`lsh pairs` at 0.8 on generated records, every other one a changed copy: "
        f"{mutants.WORDS} words with Zipf's frequencies, their counts, histograms of "
        f"{mutants.DIMENSIONS} bins, and reads of {mutants.BASES} bases from either strand. "
        "Recall is of the copies that are close."
    )
    columns = ("Join", "Records", "Pairs", "Recall", "Seconds", "Peak MB")
    table = bench.report.table("Ten times the records", note, *columns)
    small = bench.cache.share(SMALL) // 2 * 2
    for name, (recipe, options) in JOINS.items():
        join = partial(lsh_pairs, bench, simd=AVX2)
        sizes = (small, 10 * small)
        runs = bench.alternate(
            {it: partial(join, *recipe(bench.cache, it), *options) for it in sizes}
        )
        for size, it in runs.items():
            table.add(name, size, it.pairs, share(it.recall), it.seconds, it.run.peak_mb)
        few, many = runs.values()
        bench.report.recall(name, min(few.recall, many.recall), 0.99)
        bench.report.at_most(f"{name}: time for ten times as many", many.seconds / few.seconds, 15)
