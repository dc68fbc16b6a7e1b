"""Near-duplicate texts: the command, the Python package and the MinHash libraries."""

import json
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..bench import Bench
from ..data.cache import Cache
from ..data.corpora import Corpus, glosses, kernel
from ..data.pairs import read_pairs
from ..machine import has_avx512
from ..process import MEGABYTE, run_module
from ..report import share
from .joins import Joined, judge, lsh_pairs

Recipe = Callable[[Cache], Corpus]
Layout = tuple[int, int]

PEERS = ("gaoya", "rensa", "FastSketchLSH")
# Bands and rows. The first is the usual choice; another replaces it only by being better.
LAYOUTS = ((16, 8), (8, 8), (16, 4))
SLICE = 0.05
OURS, TWO_THREADS = "lsh", "lsh, two threads"


def against_peers(bench: Bench) -> None:
    report = bench.report
    results = _race(bench, kernel)
    ours = results[OURS].seconds
    report.at_least("kernel: speed ÷ gaoya's", results["gaoya"].seconds / ours, 10)
    for peer in ("rensa", "FastSketchLSH"):
        rest = results[peer].seconds - results[peer].run.reply["shingling_seconds"]
        report.at_least(f"kernel: speed ÷ {peer}'s without its shingling", rest / ours, 1)
    heap = max(results[name].run.heap_mb for name in (OURS, TWO_THREADS))
    report.at_most("kernel: heap", heap, 256, " MB")

    results = _race(bench, glosses)
    ratio = min(results[peer].seconds for peer in PEERS) / results[OURS].seconds
    report.at_least("glosses: speed ÷ the fastest peer's", ratio, 5)

    for recipe in (kernel, glosses):
        part = recipe(_slice(bench))
        jobs = {OURS: _ours(bench, part), "datasketch": _peer(bench, part, "datasketch")}
        note = " datasketch is too slow for more, and has 16 bands of 8."
        _tabulate(bench, part, f"{part.name}, a twentieth", note, bench.alternate(jobs))


def binding(bench: Bench) -> None:
    note = "`lshx.pairs` on a list of strings, beside the whole `lsh pairs` process."
    table = bench.report.table("Python", note, "Data", "lsh s", "lshx s", "lshx peak MB")
    for corpus in (kernel(bench.cache), glosses(bench.cache)):
        output = bench.scratch / "pairs.tsv"
        options = ("pairs", corpus.records, "--shingle", corpus.shingle)
        runs = bench.alternate(
            {
                "lsh": partial(bench.lsh, *options, output=output),
                "lshx": partial(
                    run_module, "binding", [corpus.records, corpus.shingle], bench.scratch
                ),
            }
        )
        command, package = runs["lsh"], runs["lshx"]
        table.add(corpus.name, command.seconds, package.seconds, package.peak_mb)
        if package.reply["pairs"] != len(read_pairs(output)):
            raise RuntimeError(f"lshx and lsh find different pairs in {corpus.name}")
        ratio = package.seconds / command.seconds
        bench.report.at_most(f"{corpus.name}: lshx's time ÷ the command's", ratio, 1.2)


def _race(bench: Bench, recipe: Recipe) -> dict[str, Joined]:
    corpus = recipe(bench.cache)
    layouts = {peer: best_layout(bench, recipe, peer) for peer in PEERS}
    jobs = {OURS: _ours(bench, corpus), TWO_THREADS: _ours(bench, corpus, threads=2)}
    if has_avx512():
        jobs["lsh, AVX2"] = _ours(bench, corpus, simd="avx2")
    corpus.records.read_bytes()  # So that no program's turn pays for the disk.
    results = bench.alternate(jobs | {p: _peer(bench, corpus, p, layouts[p]) for p in PEERS})
    for recall in (0.9, 0.5):
        results[f"lsh, recall {recall}"] = _ours(bench, corpus, "--recall", recall)()
    note = " Bands × rows: " + ", ".join(f"{p} {b} × {r}" for p, (b, r) in layouts.items()) + "."
    _tabulate(bench, corpus, corpus.name, note, results)

    report, name = bench.report, corpus.name
    for recall, label in ((0.5, "lsh, recall 0.5"), (0.9, "lsh, recall 0.9"), (0.99, OURS)):
        report.recall(name, results[label].recall, recall)
    ours = [joined for label, joined in results.items() if label not in PEERS]
    report.at_most(f"{name}: false pairs", sum(joined.false_pairs for joined in ours), 0, "")
    ratio = results[OURS].seconds / results[TWO_THREADS].seconds
    report.at_least(f"{name}: speed, two threads ÷ one", ratio, 1.7)
    return results


def _tabulate(
    bench: Bench, corpus: Corpus, title: str, note: str, results: dict[str, Joined]
) -> None:
    with corpus.records.open("rb") as lines:
        records = sum(1 for _ in lines)
    table = bench.report.table(
        title,
        f"{records:,} records, {corpus.records.stat().st_size / MEGABYTE:,.1f} MB,"
        f" `{corpus.shingle}`, {len(read_pairs(corpus.pairs)):,} pairs at Jaccard ≥ 0.8.{note}",
        *("Program", "Seconds", "Of which Python shingling", "Time ÷ lsh's"),
        *("Recall", "Precision", "Peak MB", "Heap MB"),
    )
    for name, joined in results.items():
        run, ratio = joined.run, joined.seconds / results[OURS].seconds
        times = (run.seconds, run.reply.get("shingling_seconds") or None, ratio)
        quality = (share(joined.recall), share(joined.precision))
        table.add(name, *times, *quality, run.peak_mb or None, run.heap_mb or None)


def _ours(
    bench: Bench, corpus: Corpus, *options: object, threads: int = 1, simd: str = ""
) -> Callable[[], Joined]:
    truth, flags = read_pairs(corpus.pairs), ("--shingle", corpus.shingle, *options)
    return lambda: lsh_pairs(bench, corpus.records, truth, *flags, threads=threads, simd=simd)


def _peer(
    bench: Bench, corpus: Corpus, library: str, layout: Layout = LAYOUTS[0]
) -> Callable[[], Joined]:
    def join() -> Joined:
        output = bench.scratch / "pairs.npy"
        arguments = [library, corpus.records, corpus.shingle, *layout, output]
        run = run_module("minhash", arguments, bench.scratch)
        return judge(run, {(a, b) for a, b in np.load(output).tolist()}, read_pairs(corpus.pairs))

    return join


def _slice(bench: Bench) -> Cache:
    return replace(bench.cache, scale=min(bench.cache.scale, SLICE))


def best_layout(bench: Bench, recipe: Recipe, library: str) -> Layout:
    """The fastest layout on a slice that loses no recall or precision against the usual one."""
    corpus = recipe(_slice(bench))

    def sweep(path: Path) -> None:
        tried = {layout: _peer(bench, corpus, library, layout)() for layout in LAYOUTS}
        usual = tried[LAYOUTS[0]]
        as_good = [
            layout
            for layout, joined in tried.items()
            if joined.recall >= min(usual.recall, 0.99) and joined.precision >= usual.precision
        ]
        path.write_text(json.dumps(min(as_good, key=lambda layout: tried[layout].seconds)))

    chosen = _slice(bench).file(f"{corpus.name}/layout-{library}.json", sweep)
    bands, rows = json.loads(chosen.read_text())
    return bands, rows
