"""Times scikit-learn's vectoriser and sparse_dot_topn: QUERIES RECORDS K THRESHOLD."""

import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.feature_extraction.text import TfidfVectorizer
from sparse_dot_topn import sp_matmul_topn

from ..data.cache import read_lines


def best_matches(queries: list[str], records: list[str], k: int, threshold: float) -> Any:
    """A sparse matrix with a row of scores for each query."""
    vectoriser = TfidfVectorizer(analyzer="char_wb", ngram_range=(3, 3), dtype=np.float32)
    vectors = vectoriser.fit_transform(queries + records)
    asking, held = vectors[: len(queries)], vectors[len(queries) :].T.tocsr()
    return sp_matmul_topn(asking, held, top_n=k, threshold=threshold, sort=True)


def main() -> None:
    queries, records = (read_lines(Path(path)) for path in sys.argv[1:3])
    began = time.perf_counter()
    found = best_matches(queries, records, int(sys.argv[3]), float(sys.argv[4]))
    print(json.dumps({"seconds": time.perf_counter() - began, "pairs": int(found.nnz)}))


if __name__ == "__main__":
    main()
