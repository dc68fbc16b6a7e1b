"""Times `lshx.pairs` on a list of strings: RECORDS SHINGLE."""

import importlib
import json
import sys
import time
from pathlib import Path

from ..data.cache import read_lines


def main() -> None:
    records, shingle = sys.argv[1:]
    lshx = importlib.import_module("lshx")
    texts = read_lines(Path(records))
    began = time.perf_counter()
    first, _, _ = lshx.pairs(texts, shingle=shingle, threads=1)
    print(json.dumps({"seconds": time.perf_counter() - began, "pairs": len(first)}))


if __name__ == "__main__":
    main()
