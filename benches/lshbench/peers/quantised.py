"""SymphonyQG, LoRANN and ScaNN: the fastest indexes of dense vectors that PyPI has.

Each builds on one thread. Its `effort` is a beam or a number of cells, and its `variant` the number
of points to rerank.
"""

import time
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ..data.exact_neighbours import Points


class SymphonyQG:
    """Its build takes minutes, so the graph is kept beside the data, with the time that it took."""

    def __init__(self, base: Points, job: dict[str, Any]) -> None:
        from rabitqlib import SymqgIndex

        stored = Path(job["base"]).with_name(f"symphonyqg-{version('rabitqlib')}.index")
        timing = stored.with_suffix(".seconds")
        if not timing.exists():
            began = time.perf_counter()
            # Unit vectors rank alike by cosine and by Euclidean distance.
            index = SymqgIndex(base.shape[1], seed=1)
            index.add(base, num_threads=1)
            seconds = time.perf_counter() - began
            index.save(stored)
            timing.write_text(str(seconds))
        self._index, self.seconds = SymqgIndex.load(stored), float(timing.read_text())

    def search(self, queries: Points, k: int, effort: int, variant: int) -> Any:
        return self._index.search(queries, k, effort, num_threads=1)[0]


class LoRANN:
    """With the cells and the reduced dimension that its manual advises."""

    def __init__(self, base: Points, job: dict[str, Any]) -> None:
        import lorann

        began, (rows, width) = time.perf_counter(), base.shape
        distance = lorann.IP if job["metric"] == "cosine" else lorann.L2
        reduced = None if width < 200 else 128
        self._index = lorann.LorannIndex(base, _cells(rows), reduced, distance=distance)
        self._index.build(n_threads=1)
        self.seconds = time.perf_counter() - began

    def search(self, queries: Points, k: int, effort: int, variant: int) -> Any:
        effort = min(effort, self._index.n_clusters)
        return self._index.search(queries, k, effort, variant, n_threads=1)


class ScaNN:
    """A tree, asymmetric hashing of two dimensions a block, and exact reordering."""

    def __init__(self, base: Points, job: dict[str, Any]) -> None:
        import scann

        began, is_cosine = time.perf_counter(), job["metric"] == "cosine"
        distance = "dot_product" if is_cosine else "squared_l2"
        builder = scann.scann_ops_pybind.builder(base, job["k"], distance)
        builder.tree(_cells(len(base)), 1, spherical=is_cosine, quantize_centroids=True)
        builder.score_ah(2, anisotropic_quantization_threshold=0.2 if is_cosine else np.nan)
        self._index = builder.reorder(job["k"]).set_n_training_threads(1).build()
        self.seconds = time.perf_counter() - began

    def search(self, queries: Points, k: int, effort: int, variant: int) -> Any:
        return self._index.search_batched(queries, k, variant, effort)[0]


def _cells(rows: int) -> int:
    return min(int(2 * rows**0.5), rows // 64)


QUANTISED = {"symphonyqg": SymphonyQG, "lorann": LoRANN, "scann": ScaNN}
