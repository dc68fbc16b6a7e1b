"""Blocks, the choice of the kept record, and another collection, on ten times the records."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ..bench import Bench
from ..data import blocked
from ..data.cache import Cache
from ..machine import AVX2
from ..process import Run

RECORDS = 40_000
EDIT = ("--metric", "edit", "--radius", 1)


@dataclass(frozen=True)
class Job:
    """The command's arguments and the rows that it should write, for a number of records."""

    arguments: Callable[[int], tuple[object, ...]]
    rows: Callable[[int], int]


def _jobs(cache: Cache) -> dict[str, Job]:
    def within(size: int | None, *options: object) -> Job:
        def arguments(records: int) -> tuple[object, ...]:
            table = blocked.blocks(cache, records, size or records)
            return ("pairs", table, "--block", "block", *options)

        # Under -k each of the two records of a pair lists the other.
        return Job(arguments, lambda records: records // (2 if "-k" in options else 4))

    def keep(*options: object) -> Job:
        def arguments(records: int) -> tuple[object, ...]:
            return ("dedup", blocked.clusters(cache, records, 1, "a"), "--keep", *options)

        return Job(arguments, lambda _: 1)

    def against(records: int) -> tuple[object, ...]:
        ours, theirs = (blocked.clusters(cache, records // 2, blocked.TEMPLATES, s) for s in "ab")
        return ("dedup", ours, "--against", theirs)

    return {
        "--block, 4 records each": within(4),
        "--block, 4 records each, edit": within(4, *EDIT),
        "--block, 4 records each, edit, -k 1": within(4, *EDIT, "-k", 1),
        "--block, 400 records each, edit": within(400, *EDIT),
        "--block, one block": within(None),
        "--keep max, one cluster": keep("max:quality"),
        "--keep longest --transitive, one cluster": keep("longest", "--transitive"),
        "dedup --against, five clusters on both sides": Job(against, lambda _: 0),
    }


def tenfold(bench: Bench) -> None:
    table = bench.report.table(
        "generated tables",
        "Whole `lsh` processes on CSV files, under Jaccard unless stated. One text is in every"
        " block, and the records of a cluster all differ. Rows are the pairs or the kept records.",
        *("Job", "Records", "Rows", "Rows due", "Seconds", "Peak MB"),
    )
    few = bench.cache.share(RECORDS) // 4 * 4

    def run(arguments: tuple[object, ...], records: int) -> Run:
        output = bench.scratch / str(records)
        return bench.lsh(*arguments, "--field", "text", output=output, simd=AVX2)

    for name, job in _jobs(bench.cache).items():
        runs = bench.alternate({n: partial(run, job.arguments(n), n) for n in (few, 10 * few)})
        is_right = True
        for records, timed in runs.items():
            rows, due = (
                (bench.scratch / str(records)).read_bytes().count(b"\n") - 1,
                job.rows(records),
            )
            is_right &= 0.99 * due <= rows <= due
            table.add(name, records, rows, due, timed.seconds, timed.peak_mb)
        bench.report.holds(f"{name}: the rows that are due, at recall 0.99", is_right)
        ratio = runs[10 * few].seconds / runs[few].seconds
        bench.report.at_most(f"{name}: time ÷ a tenth's", ratio, 15)
