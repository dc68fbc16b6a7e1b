"""Passages inside long records, against the Jaccard join and LSH Ensemble."""

from functools import partial

import numpy as np

from ..bench import Bench
from ..data.corpora import kernel
from ..data.pairs import read_pairs
from ..data.passages import SHINGLE, THRESHOLD, Passages, passages, tenfold
from ..machine import AVX2
from ..process import MEGABYTE, Run, run_module
from ..report import share
from .joins import Joined, judge, lsh_pairs

METRIC = ("--metric", "containment", "--shingle", SHINGLE)
AT_THRESHOLD = (*METRIC, "--threshold", THRESHOLD)
SAMPLE_STEP = 20


def in_kernel(bench: Bench) -> None:
    _against_jaccard(bench)
    _against_ensemble(bench)
    _growth(bench)


def _pairs(bench: Bench, data: Passages) -> Joined:
    options = ("--against", data.corpus, *AT_THRESHOLD)
    return lsh_pairs(bench, data.passages, data.pairs, *options, simd=AVX2)


def _run(bench: Bench, *arguments: object) -> Run:
    return bench.lsh(*arguments, output=bench.scratch / "output", simd=AVX2)


def _against_jaccard(bench: Bench) -> None:
    corpus, data, report = kernel(bench.cache), passages(bench.cache), bench.report
    data.corpus.read_bytes()  # So that no turn pays for the disk.
    itself = (corpus.records, read_pairs(corpus.pairs), "--shingle", SHINGLE)
    ours, jaccard = "passages in kernel", "kernel with itself, Jaccard ≥ 0.8"
    results = bench.alternate(
        {
            ours: partial(_pairs, bench, data),
            jaccard: partial(lsh_pairs, bench, *itself, simd=AVX2),
        }
    )
    note = (
        f"{data.passages.read_text().count(chr(10)):,} runs of 50 words, each with two changed,"
        f" under `{SHINGLE}` at containment ≥ {THRESHOLD}. Whole `lsh pairs` processes, without"
        " AVX-512."
    )
    _tabulate(bench, "passages", note, results)
    found = results[ours]
    report.recall("passages", found.recall, 0.99)
    report.at_most("passages: false pairs", found.false_pairs, 0, "")
    report.at_most(
        "passages: time ÷ the Jaccard join's", found.seconds / results[jaccard].seconds, 2
    )
    report.at_most("passages: peak memory", found.run.peak_mb * MEGABYTE / 2**20, 256, " MiB")


def _against_ensemble(bench: Bench) -> None:
    data, output = passages(bench.cache, SAMPLE_STEP), bench.scratch / "pairs.npy"

    def ensemble() -> Joined:
        arguments = [data.passages, data.corpus, SHINGLE, THRESHOLD, output]
        run = run_module("ensemble", arguments, bench.scratch)
        return judge(run, {(a, b) for a, b in np.load(output).tolist()}, data.pairs)

    results = bench.alternate({"lsh": lambda: _pairs(bench, data), "LSH Ensemble": ensemble})
    note = (
        "datasketch is too slow for more. It has its default 128 hashes and 16 partitions, and"
        " verifies nothing. Its time includes shingling in Python, but not its tuning."
    )
    _tabulate(bench, "passages, a twentieth of both sides", note, results)


def _tabulate(bench: Bench, title: str, note: str, results: dict[str, Joined]) -> None:
    columns = ("Join", "Seconds", "Pairs", "Recall", "Precision", "Peak MB")
    table = bench.report.table(title, note, *columns)
    for name, it in results.items():
        quality = (share(it.recall), share(it.precision))
        table.add(name, it.seconds, it.pairs, *quality, it.run.peak_mb or None)


def _growth(bench: Bench) -> None:
    once = passages(bench.cache, 10)
    sizes, report = (once, tenfold(bench.cache, once)), bench.report
    table = report.table(
        "Ten times the records",
        "A tenth of both sides, and ten copies of it with their characters permuted, which have ten"
        " times the matches.",
        *("Command", "Seconds, once", "Seconds, ten times", "Peak MB, ten times"),
    )

    def jobs(data: Passages) -> dict[str, tuple[object, ...]]:
        between = ("pairs", data.passages, "--against", data.corpus)
        clean = ("dedup", data.corpus, "--against", data.passages, "-o", "/dev/null")
        return {
            "pairs --against": (*between, *AT_THRESHOLD),
            "pairs --against -k 5": (*between, *METRIC, "-k", 5),
            "dedup --against": (*clean, *AT_THRESHOLD),
            "dedup": ("dedup", data.corpus, "-o", "/dev/null", *METRIC),
        }

    report.recall("ten times the passages", _pairs(bench, sizes[1]).recall, 0.99)
    for name in jobs(once):
        turns = {at: partial(_run, bench, *jobs(data)[name]) for at, data in enumerate(sizes)}
        small, large = bench.alternate(turns).values()
        table.add(f"`{name}`", small.seconds, large.seconds, large.peak_mb)
        report.at_most(f"{name}: ten times the records ÷ once", large.seconds / small.seconds, 15)
