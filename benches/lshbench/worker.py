"""An index in a process of its own, so that programs can take turns and be weighed apart.

A worker gets its job as one JSON argument: the paths `base` and `queries`, their rows' `width`,
`metric`, `k`, perhaps `radius`, and settings of its own. It answers each JSON line with one:

- `build`, with `threads`: `seconds`;
- `size`, with an `output` that it may write: the stored index's `bytes`, if it has such a form;
- `search`, with `effort`, `variant`, `threads`, `single` and the `count` of queries: `seconds`, and
  perhaps `distances` and `plan`. It writes `k` 64-bit ids a query to `output`, padded with -1.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from .bench import Bench
from .data.exact_neighbours import Ids, distances
from .data.searches import Search
from .process import MEGABYTE, ONE_THREAD, memory_mb


@dataclass(frozen=True)
class Built:
    seconds: float
    peak_mb: float


@dataclass(frozen=True)
class Searched:
    seconds: float
    speed: float
    recall: float
    precision: float
    distances: float | None
    plan: str


class Worker:
    def __init__(
        self, bench: Bench, data: Search, child: subprocess.Popen[str], radius: float | None
    ) -> None:
        self.data = data
        self._child, self._radius = child, radius
        self._output = bench.scratch / "worker.out"

    def build(self, threads: int = 1) -> Built:
        seconds = self._ask(action="build", threads=threads)["seconds"]
        return Built(seconds, memory_mb(self._child.pid)[0])

    def size_mb(self) -> float | None:
        size = self._ask(action="size").get("bytes")
        self._output.unlink(missing_ok=True)
        return None if size is None else float(size / MEGABYTE)

    def search(
        self, effort: float, count: int, variant: int = 0, single: bool = False, threads: int = 1
    ) -> Searched:
        """Answers the first `count` queries. Our effort is the recall asked for."""
        count = min(count, len(self.data.query_points))
        reply = self._ask(
            action="search",
            effort=effort,
            variant=variant,
            count=count,
            single=single,
            threads=threads,
        )
        ids = np.fromfile(self._output, "<i8").reshape(count, self.data.k)
        recall, precision = judge(self.data, ids, self._radius)
        calls = reply["distances"] / count if "distances" in reply else None
        seconds = reply["seconds"]
        return Searched(seconds, count / seconds, recall, precision, calls, reply.get("plan", ""))

    def _ask(self, **request: object) -> dict[str, Any]:
        assert self._child.stdin is not None and self._child.stdout is not None
        print(json.dumps(request | {"output": str(self._output)}), file=self._child.stdin)
        self._child.stdin.flush()
        if not (line := self._child.stdout.readline()):
            raise RuntimeError(f"{self._child.args!r} ended with status {self._child.wait()}")
        return dict(json.loads(line))


def judge(data: Search, ids: Ids, radius: float | None) -> tuple[float, float]:
    """Recall and precision. A point counts once, if it is within the true k-th or the radius."""
    truth = np.load(data.truth)[: len(ids)]
    bound = truth[:, -1] * (1 + 1e-9) if radius is None else np.full(len(ids), radius)
    wanted = truth <= bound[:, None]
    known = np.where(wanted, np.load(data.truth_ids)[: len(ids)], -1)

    ids = np.sort(ids, axis=1)
    given = (ids >= 0) & (np.diff(ids, axis=1, prepend=-1) != 0)
    right = given & (ids[:, :, None] == known[:, None, :]).any(axis=2)
    # The others may still tie with the k-th.
    query, place = np.nonzero(given & ~right)
    found = distances(data.metric, data.query_points[query], data.base_points[ids[query, place]])
    count = int(right.sum() + (found <= bound[query]).sum())
    return count / int(wanted.sum()), count / max(int(given.sum()), 1)


@contextmanager
def start(
    bench: Bench, data: Search, index: str, simd: str = "", **settings: Any
) -> Iterator[Worker]:
    """Starts `lsh`, `lsh-rs`, or one of the indexes of `lshbench.peers.search`."""
    program = {
        "lsh": [str(bench.programs / "lsh-bench-driver")],
        "lsh-rs": [str(bench.programs / "lsh-rs-driver")],
    }.get(index, [sys.executable, "-m", "lshbench.peers.search"])
    paths = {"base": str(data.base), "queries": str(data.queries)}
    job = {"index": index, "metric": data.metric, "k": data.k} | paths | settings
    job["width"] = data.query_points[0].size if data.metric != "edit" else 0
    with subprocess.Popen(
        [*program, json.dumps(job)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | ONE_THREAD | {"LSH_SIMD": simd},
    ) as child:
        try:
            yield Worker(bench, data, child, settings.get("radius"))
        finally:
            child.kill()
