"""`python -m lshbench.peers.symscan_join RECORDS RADIUS OUTPUT` times one self-join."""

import json
import sys
import time
from pathlib import Path

import numpy as np
import symscan

from ..data.cache import read_lines


def main() -> None:
    records, radius, output = sys.argv[1:]
    strings = read_lines(Path(records))
    symscan.get_neighbors_within(strings[:100], int(radius))
    began = time.perf_counter()
    found = symscan.get_neighbors_within(strings, int(radius))
    seconds = time.perf_counter() - began
    np.save(output, np.stack(found, axis=1))
    print(json.dumps({"seconds": seconds}))


if __name__ == "__main__":
    main()
