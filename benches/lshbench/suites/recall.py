"""The least recall that `benches/recall` can provoke."""

import json
import subprocess
from collections import defaultdict
from pathlib import Path
from typing import Any

from ..bench import RECALLS, Bench
from ..data.labelled import labelled
from ..report import share

TOLERANCE = 0.01
NOTE = (
    "Each row is the least recall over all its cells. A cell is one job (top k for k = 1, 10 and"
    " 70, filtered, range, self-join, two collections in either order, dedup, and for"
    " cosine and Euclidean vectors the neighbour graph) on one arrangement"
    " (plain, exact or near copies, a long tail of them, copies added later, a class left out,"
    " drift, pairs that all differ alike) of 3,000 to 12,000 records. The generated sets have"
    " topics, hubs, or low or high intrinsic dimension. The exact answers are our own scan's."
)


def promise(bench: Bench) -> None:
    command: list[str | Path] = [
        bench.programs / "lsh-bench-recall",
        "--real",
        labelled(bench.cache),
    ]
    done = subprocess.run(command, stdout=subprocess.PIPE, check=False)
    summarise(bench, [json.loads(line) for line in done.stdout.splitlines()])
    done.check_returncode()


def summarise(bench: Bench, cases: list[dict[str, Any]]) -> None:
    rows: dict[tuple[str, str], list[dict[str, Any]]] = defaultdict(list)
    for case in cases:
        rows[case["data"] if case["is_real"] else "generated", case["metric"]] += case["cells"]
    columns = ("Data", "Metric", "Cells", "Of which exact", *(f"At {r:g}" for r in RECALLS))
    table = bench.report.table("The least recall delivered", NOTE, *columns)
    for (data, metric), cells in rows.items():
        least = (min(c["delivered"] for c in cells if c["asked"] == asked) for asked in RECALLS)
        table.add(data, metric, len(cells), sum(c["is_exact"] for c in cells), *map(share, least))
    every = [cell for cells in rows.values() for cell in cells]
    short = sum(cell["delivered"] < cell["asked"] - TOLERANCE for cell in every)
    bench.report.at_most(f"cells more than {TOLERANCE} under the recall asked", short, 0, "")
