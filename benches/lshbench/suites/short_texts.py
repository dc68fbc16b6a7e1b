"""An index of short texts, against a forest over their sets of shingles."""

from functools import partial
from pathlib import Path

from ..bench import Bench
from ..data import strings
from ..data.cache import read_lines, write_lines
from ..data.corpora import glosses
from ..machine import AVX2
from ..process import MEGABYTE

QUERIES = 20_000
THRESHOLDS = (0.5, 0.8, 0.9)
LAYOUTS = {"default": (), "`--structure forest`": ("--structure", "forest")}


def size_and_speed(bench: Bench) -> None:
    table = bench.report.table(
        "Short texts",
        "Whole `lsh` processes without AVX-512. The queries are evenly spaced records with their"
        " last character changed; the last three columns are microseconds a query.",
        *("Data", "Index", "MB", "Size ÷ text", "Build s"),
        *(f"Jaccard ≥ {threshold}" for threshold in THRESHOLDS),
    )
    collections = {
        "glosses": glosses(bench.cache).records,
        "words": strings.sixth_words(bench.cache),
    }
    for name, records in collections.items():
        for row in _compare(bench, name, records):
            table.add(name, *row)


def _compare(bench: Bench, name: str, records: Path) -> list[list[str | float]]:
    lines, queries, report = read_lines(records), bench.scratch / "queries.txt", bench.report
    asked = [line[:-1] + "x" for line in lines[:: max(1, len(lines) // QUERIES)]]
    write_lines(queries, asked)
    indexes = {layout: bench.scratch / f"{at}.lsh" for at, layout in enumerate(LAYOUTS)}
    lsh = partial(bench.lsh, simd=AVX2)

    rows: dict[str, list[str | float]] = {}
    for layout, index in indexes.items():
        built = lsh("build", records, "-o", index, *LAYOUTS[layout], output=bench.scratch / "log")
        growth = index.stat().st_size / records.stat().st_size
        rows[layout] = [layout, index.stat().st_size / MEGABYTE, growth, built.seconds]
        if layout == "default":
            report.at_most(f"{name}: index size ÷ text", growth, 5)

    for threshold in THRESHOLDS:
        options = (queries, "--threshold", threshold)
        runs = bench.alternate(
            {
                layout: partial(lsh, "query", index, *options, output=index.with_suffix(".tsv"))
                for layout, index in indexes.items()
            }
        )
        for layout, run in runs.items():
            rows[layout].append(1e6 * run.seconds / len(asked))
        ours, forest = (run.seconds for run in runs.values())
        report.at_most(f"{name} at {threshold}: time ÷ the forest's", ours / forest, 1)
        found, hashed = (set(read_lines(it.with_suffix(".tsv"))) for it in indexes.values())
        shared = len(found & hashed) / len(hashed)
        report.recall(f"{name} at {threshold}, of the forest's matches", shared, 0.99)
    return list(rows.values())
