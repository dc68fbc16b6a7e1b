"""Our index and its peers answering the same queries in turn."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..bench import RECALLS, Bench
from ..data.searches import Search
from ..report import Cell, Plot, share
from ..sweep import Sweep
from ..worker import Built, Searched, Worker, start

BATCH = "lsh, batch"
SINGLE = "lsh, one at a time"

Results = dict[str, Searched]


@dataclass(frozen=True)
class Peer:
    """`setting` is a format that describes an effort and a variant."""

    name: str
    sweep: Sweep
    setting: str = ""
    recalls: Sequence[float] | None = None


class Contest:
    """Fills a table of builds and a table of queries for one data set."""

    def __init__(self, bench: Bench, data: Search, title: str, note: str, stack: ExitStack) -> None:
        self._bench, self._data, self._title, self._stack = bench, data, title, stack
        self.builds: dict[str, Built] = {}
        self.sizes: dict[str, float | None] = {}
        self.peers: list[Peer] = []
        self._curves: dict[str, list[tuple[float, float]]] = {BATCH: [], SINGLE: []}
        columns = ("Recall asked", "Program", "Setting", "Recall", "Queries/s", "lsh batch ÷ this")
        self._queries = bench.report.table(title, note, *columns)
        self._builds = bench.report.table("", "", "Index", "Build s", "Size MB", "Peak MB")

    def start(self, index: str, **settings: Any) -> Worker:
        return self._stack.enter_context(start(self._bench, self._data, index, **settings))

    def build(self, workers: dict[str, Worker], repeat: bool = False, weigh: bool = True) -> None:
        """Builds on one thread."""
        jobs = {name: worker.build for name, worker in workers.items()}
        built = self._bench.alternate(jobs) if repeat else {name: jobs[name]() for name in jobs}
        for name, worker in workers.items():
            self.record_build(name, built[name], worker.size_mb() if weigh else None)

    def record_build(self, name: str, built: Built, size_mb: float | None = None) -> None:
        self.builds[name], self.sizes[name] = built, size_mb
        self._builds.add(name, built.seconds, size_mb, built.peak_mb)

    def race(
        self,
        ours: Worker,
        recall: float,
        count: int,
        others: Mapping[str, Callable[[], Searched]] | None = None,
        has_single: bool = True,
    ) -> Results:
        """Times ours, `others`, and each peer at its best setting for `recall`."""
        jobs: dict[str, Callable[[], Searched]] = {
            BATCH: partial(ours.search, recall, count),
        }
        if has_single:
            jobs[SINGLE] = partial(ours.search, recall, count, single=True)
        jobs |= others or {}
        settings: dict[str, str] = {}
        unreached: list[Peer] = []
        for peer in self.peers:
            if peer.recalls is None or recall in peer.recalls:
                if best := peer.sweep.best(recall):
                    jobs[peer.name] = partial(peer.sweep.search, best)
                    settings[peer.name] = peer.setting.format(*best)
                else:
                    unreached.append(peer)
        results = self._bench.alternate(jobs)
        settings[BATCH] = results[BATCH].plan
        for name, found in results.items():
            ratio: Cell = None if name == BATCH else results[BATCH].speed / found.speed
            row = (name, settings.get(name), share(found.recall), found.speed, ratio)
            self._queries.add(f"{recall:g}", *row)
            if name in self._curves:
                self._curves[name].append((found.recall, found.speed))
        for peer in unreached:
            most, speed = peer.sweep.frontier()[-1]
            self._queries.add(f"{recall:g}", peer.name, "not reached", share(most), speed, None)
        delivered = min(results[BATCH].recall, results.get(SINGLE, results[BATCH]).recall)
        self._bench.report.recall(self._title, delivered, recall)
        return results

    def race_each_recall(self, ours: Worker, count: int) -> dict[float, Results]:
        return {recall: self.race(ours, recall, count) for recall in RECALLS}

    def plot(self) -> None:
        peers = [(peer.name, peer.sweep.frontier()) for peer in self.peers]
        self._bench.report.plots.append(Plot(self._data.name, [*self._curves.items(), *peers]))


@contextmanager
def contest(bench: Bench, data: Search, title: str, note: str) -> Iterator[Contest]:
    size = f"{len(data.base_points):,} points, {data.metric}"
    with ExitStack() as stack:
        yield Contest(bench, data, title, f"{size}. {note}", stack)
