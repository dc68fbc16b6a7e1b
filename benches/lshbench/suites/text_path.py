"""The same join of the same words, in other scripts and from other formats."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

from ..bench import Bench
from ..data import formats, scripts
from ..data.corpora import kernel
from ..machine import AVX2
from ..process import MEGABYTE

TITLES = {
    "russian": "Russian",
    "greek": "Greek",
    "arabic": "Arabic",
    "chinese": "Chinese",
    "czech": "Czech",
    "curly": "English with curly quotes",
}


def scripts_and_formats(bench: Bench) -> None:
    _scripts(bench)
    _formats(bench)


def _scripts(bench: Bench) -> None:
    note = (
        f"`lsh pairs --shingle words:5` on {bench.cache.share(scripts.TEXTS):,} texts of "
        f"{scripts.WORDS} words, and on the same with each other character mapped to an ASCII "
        "letter. A Chinese character is a word, and is mapped to one of three letters."
    )
    table = bench.report.table("Scripts", note, "Text", "MB", "Seconds", "In ASCII", "÷ ASCII's")
    for name, title in TITLES.items():
        own, twin = scripts.prose(bench.cache, name)
        seconds = _time(bench, {"own": own, "twin": twin})
        ratio = seconds["own"] / seconds["twin"]
        table.add(title, own.stat().st_size / MEGABYTE, seconds["own"], seconds["twin"], ratio)
        if name == "russian":
            bench.report.at_most("russian: time ÷ that in Latin letters", ratio, 1.8)


def _formats(bench: Bench) -> None:
    note = (
        "The same command. JSON Lines is as Python writes it, with `\\u` escapes, and Parquet as "
        "pyarrow does, with Snappy. The texts of a Parquet file are copied to a temporary file."
    )
    table = bench.report.table("Formats", note, "Data", "Format", "MB", "Seconds", "÷ lines'")
    corpora = {
        "kernel": kernel(bench.cache).records,
        "russian": scripts.prose(bench.cache, "russian")[0],
    }
    for name, lines in corpora.items():
        files = {
            "lines": lines,
            "JSON Lines": formats.json_lines(bench.cache, lines),
            "Parquet": formats.parquet(bench.cache, lines),
        }
        seconds = _time(bench, files)
        for form, path in files.items():
            ratio = seconds[form] / seconds["lines"]
            table.add(name, form, path.stat().st_size / MEGABYTE, seconds[form], ratio)
            if name == "kernel" and form != "lines":
                bench.report.at_most(f"kernel: time from {form} ÷ from lines", ratio, 1.35)
        if name == "kernel":
            outputs = {_output(bench, form).read_bytes() for form in files}
            bench.report.holds("kernel: the same pairs from each format", len(outputs) == 1)


def _output(bench: Bench, name: str) -> Path:
    return bench.scratch / f"{name}.tsv"


def _time(bench: Bench, files: Mapping[str, Path]) -> dict[str, float]:
    join = partial(bench.lsh, "pairs", "--shingle", "words:5", simd=AVX2)
    jobs = {name: partial(join, path, output=_output(bench, name)) for name, path in files.items()}
    # An untimed round brings the files into the page cache.
    for job in jobs.values():
        job()
    return {name: run.seconds for name, run in bench.alternate(jobs).items()}
