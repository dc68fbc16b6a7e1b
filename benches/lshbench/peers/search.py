"""The peers' indexes behind the requests that `lshbench.worker` describes."""

import json
import sys
import time
from pathlib import Path
from typing import Any

import faiss
import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from ..data.exact_neighbours import FAISS_METRICS, Points, load_points
from .quantised import QUANTISED

Message = dict[str, Any]


class Peer:
    def __init__(self, job: Message) -> None:
        self.job = job
        self.kind: str = job["index"]
        self.base = load_points(Path(job["base"])).copy()
        self.queries = load_points(Path(job["queries"])).copy()
        self.index: Any = None
        self.setting = (1, 0)

    def build(self, request: Message) -> Message:
        self.index = None
        if self.kind in QUANTISED:
            self.index = QUANTISED[self.kind](self.base, self.job)
            return {"seconds": self.index.seconds}
        faiss.omp_set_num_threads(request["threads"])
        began = time.perf_counter()
        if self.kind == "rapidfuzz":
            self.index = self.base.tolist()
        else:
            self.index = self._empty_index()
            self.index.train(self.base)
            self.index.add(self.base)
        return {"seconds": time.perf_counter() - began}

    def size(self, _request: Message) -> Message:
        if self.kind == "rapidfuzz" or self.kind in QUANTISED:
            return {}
        sizes: list[int] = []

        def count(block: bytes) -> int:
            sizes.append(len(block))
            return len(block)

        write = faiss.write_index_binary if self.job["metric"] == "hamming" else faiss.write_index
        write(self.index, faiss.PyCallbackIOWriter(count))
        return {"bytes": sum(sizes)}

    def search(self, request: Message) -> Message:
        faiss.omp_set_num_threads(request["threads"])
        self._tune(int(request["effort"]), request["variant"])
        queries = self.queries[: request["count"]]
        batches = np.split(queries, len(queries)) if request["single"] else [queries]
        began = time.perf_counter()
        answers = [self._answer(batch) for batch in batches]
        seconds = time.perf_counter() - began
        np.vstack([self._ids(answer) for answer in answers]).astype("<i8").tofile(request["output"])
        return {"seconds": seconds}

    def _empty_index(self) -> Any:
        width, metric = self.base.shape[1], FAISS_METRICS.get(self.job["metric"])
        match self.kind:
            case "flat":
                return faiss.IndexFlat(width, metric)
            case "hnsw":
                index = faiss.IndexHNSWFlat(width, 16, metric)
                index.hnsw.efConstruction = 100
                return index
            case "rabitq":
                cells = min(512, len(self.base) // 40)
                return faiss.index_factory(width, f"RR,IVF{cells},RaBitQfs,RFlat", metric)
            case "lsh-sketches":
                # Unit vectors rank alike by cosine and by Euclidean distance.
                return faiss.IndexRefineFlat(faiss.IndexLSH(width, 512, True, True))
            case "binary-flat":
                return faiss.IndexBinaryFlat(8 * width)
            case "multi-hash":
                parts = self.job["parts"]
                index = faiss.IndexBinaryMultiHash(8 * width, parts, 8 * width // parts)
                index.nflip = self.job["radius"] // parts
                return index
        raise ValueError(f"no such peer: {self.kind}")

    def _tune(self, effort: int, variant: int) -> None:
        self.setting = (effort, variant)
        match self.kind:
            case "hnsw":
                self.index.hnsw.efSearch = effort
            case "rabitq":
                faiss.extract_index_ivf(self.index).nprobe = effort
                faiss.ParameterSpace().set_index_parameter(self.index, "k_factor_rf", variant)
            case "lsh-sketches":
                self.index.k_factor = effort

    def _answer(self, queries: Points) -> Any:
        if self.kind in QUANTISED:
            return self.index.search(queries, self.job["k"], *self.setting)
        if self.kind == "rapidfuzz":
            scorer = Levenshtein.distance
            table = process.cdist(queries.tolist(), self.index, scorer=scorer, dtype=np.uint8)
            return table.argmin(axis=1)[:, None]
        if "radius" in self.job:
            # faiss leaves out what lies exactly at its radius.
            strict = self.job["radius"] + (self.job["metric"] == "hamming")
            return self.index.range_search(queries, strict)
        return self.index.search(queries, self.job["k"])[1]

    def _ids(self, answer: Any) -> Points:
        if "radius" not in self.job:
            return np.asarray(answer)
        bounds, _, found = answer
        ids = np.full((len(bounds) - 1, self.job["k"]), -1)
        for row, within in zip(ids, np.split(found, bounds[1:-1].astype(int)), strict=True):
            row[: len(within)] = within[: len(row)]
        return ids


def main() -> None:
    peer = Peer(json.loads(sys.argv[1]))
    actions = {"build": peer.build, "size": peer.size, "search": peer.search}
    for request in map(json.loads, sys.stdin):
        print(json.dumps(actions[request["action"]](request)), flush=True)


if __name__ == "__main__":
    main()
