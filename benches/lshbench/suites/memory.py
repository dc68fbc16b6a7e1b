"""Large corpora with and without a memory budget."""

import filecmp
from functools import partial

from ..bench import Bench
from ..data import large
from ..data.corpora import Corpus, glosses, kernel
from ..data.large import Copies
from ..data.pairs import read_pairs
from ..process import MEGABYTE, Run
from ..report import share
from .joins import judge

BUDGET_MIB = 512


def long_records(bench: Bench) -> None:
    corpus = kernel(bench.cache)
    _within_budget(bench, "ten kernels", corpus, *large.tenfold(bench.cache, corpus))


def short_records(bench: Bench) -> None:
    corpus = glosses(bench.cache)
    _within_budget(bench, "ten million glosses", corpus, *large.millions(bench.cache, corpus))


def _within_budget(bench: Bench, name: str, corpus: Corpus, tenth: Copies, whole: Copies) -> None:
    budget = ("--memory", f"{BUDGET_MIB}M")
    jobs = {"tenth": (tenth, budget), "free": (whole, ()), "bound": (whole, budget)}

    def pairs(label: str) -> Run:
        data, options = jobs[label]
        arguments = ("pairs", data.path, "--shingle", corpus.shingle, *options)
        return bench.lsh(*arguments, output=bench.scratch / label, threads=2)

    for data in (tenth, whole):
        with data.path.open("rb") as file:  # So that no turn pays for the disk.
            while file.read(1 << 24):
                pass
    runs = bench.alternate({label: partial(pairs, label) for label in jobs})

    report = bench.report
    table = report.table(
        name,
        f"`lsh pairs` on two threads. Each copy of {corpus.name} has its characters permuted in"
        " another way, so the pairs are known and the copies are unlike each other.",
        *("Records", "Input MB", "--memory", "Seconds", "Recall", "Peak MB", "Heap MB"),
    )
    for label, (data, options) in jobs.items():
        run = runs[label]
        recall = judge(run, read_pairs(bench.scratch / label), data.pairs).recall
        size, limit = data.path.stat().st_size / MEGABYTE, options[1] if options else "none"
        table.add(data.records, size, limit, run.seconds, share(recall), run.peak_mb, run.heap_mb)
        if label == "bound":
            report.recall(name, recall, 0.99)
    same = filecmp.cmp(bench.scratch / "free", bench.scratch / "bound", shallow=False)
    bound = runs["bound"]
    report.holds(f"{name}: the same output under the budget", same)
    peak = bound.peak_mb * MEGABYTE / 2**20
    report.at_most(f"{name}: peak memory under the budget", peak, BUDGET_MIB, " MiB")
    report.at_most(
        f"{name}: time with the budget ÷ without", bound.seconds / runs["free"].seconds, 2
    )
    report.at_most(f"{name}: time ÷ a tenth's", bound.seconds / runs["tenth"].seconds, 13)
