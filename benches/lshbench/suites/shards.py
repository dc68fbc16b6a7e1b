"""The same join from one file and from a folder of shards."""

from functools import partial
from pathlib import Path

import numpy as np

from ..bench import Bench
from ..data import scripts, shards
from ..data.cache import read_lines
from ..data.corpora import glosses
from ..data.searches import minilm
from ..machine import AVX2
from ..process import MEGABYTE

TIME = 1.2
# The list of a thousand files takes a few hundred kilobytes, and memory is sampled.
MEMORY = 1.05
VECTORS = 50_000


def against_one_file(bench: Bench) -> None:
    note = (
        f"`lsh pairs` on one file, and on a folder of {shards.SHARDS:,} shards with the same "
        "records. curly is the English with curly quotes of the suite `text-path`. The vectors are "
        f"the first {bench.cache.share(VECTORS):,} of minilm, at a cosine of 0.95."
    )
    columns = "Data", "Format", "kB a shard", "Seconds", "÷ one file's", "Peak MB", "÷ one file's"
    table = bench.report.table("A folder of shards", note, *columns)

    def compare(name: str, form: str, paths: tuple[Path, Path], *options: object) -> None:
        outputs = {path: bench.scratch / f"{path.name}.tsv" for path in paths}
        join = partial(bench.lsh, "pairs", *options, simd=AVX2)
        jobs = {path: partial(join, path, output=output) for path, output in outputs.items()}
        # An untimed round brings the files into the page cache.
        for job in jobs.values():
            job()
        whole, folder = bench.alternate(jobs).values()
        time, memory = folder.seconds / whole.seconds, folder.peak_mb / whole.peak_mb
        size = sum(shard.stat().st_size for shard in paths[1].iterdir()) / shards.SHARDS
        table.add(name, form, 1000 * size / MEGABYTE, folder.seconds, time, folder.peak_mb, memory)
        bench.report.at_most(f"{name}, {form}: time ÷ one file's", time, TIME)
        bench.report.at_most(f"{name}, {form}: memory ÷ one file's", memory, MEMORY)
        same = len({output.read_bytes() for output in outputs.values()}) == 1
        bench.report.holds(f"{name}, {form}: the same pairs", same)

    corpora = {
        "curly": (scripts.prose(bench.cache, "curly")[0], "words:5"),
        "glosses": (glosses(bench.cache).records, "chars:3"),
    }
    for name, (lines, shingle) in corpora.items():
        for form in ("jsonl", "jsonl.gz", "csv", "parquet"):
            paths = shards.both(bench.cache, name, form, partial(read_lines, lines))
            compare(name, form, paths, "--shingle", shingle)
    base, count = minilm(bench.cache).base, bench.cache.share(VECTORS)
    paths = shards.both(bench.cache, "minilm", "npy", lambda: np.load(base)[:count])
    compare("minilm", "npy", paths, "--threshold", 0.95)
