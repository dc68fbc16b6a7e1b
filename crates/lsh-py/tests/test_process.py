"""Living in a Python process: threads, signals, forks and imports."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import lshx

# Left alone, each call would take many minutes. The timer's thread can send the signal only if the
# call has released the GIL.
INTERRUPTED = """
import signal, threading, numpy as np, lshx
signal.signal(signal.SIGINT, signal.default_int_handler)
points = np.random.default_rng(0).random((1_000_000, 16), np.float32)
exact = dict(metric="euclidean", threads=1)
{prepare}
threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
try:
    {call}
except KeyboardInterrupt:
    print(lshx.dedup(["owl", "owl"]))
"""

FORKED = """
import multiprocessing, lshx
lshx.dedup(["owl", "owl"])
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply_async(lshx.dedup, [["elk", "owl", "elk"]]).get(timeout=60))
"""


def run(script):
    command = [sys.executable, "-c", script]
    return subprocess.run(
        command, check=True, stdout=subprocess.PIPE, text=True, timeout=120
    ).stdout


@pytest.mark.parametrize(
    ("prepare", "call"),
    [
        ("", "lshx.pairs(points, radius=0.01, recall=1, **exact)"),
        (
            "index = lshx.Index.build(points, structure='scan', **exact)",
            "index.search(points, recall=1, threads=1)",
        ),
        ("texts = ['many words ' * 20_000] * 1_000_000", "lshx.dedup(texts, threads=1)"),
    ],
    ids=["vectors", "search", "texts"],
)
def test_ctrl_c_stops_a_long_call(prepare, call):
    assert run(INTERRUPTED.format(prepare=prepare, call=call)) == "[0 0]\n"


def test_ctrl_c_stops_the_reading_of_files(tmp_path):
    (tmp_path / "in.jsonl").write_text('{"text": "owl", "more": "' + "x" * 5_000_000 + '"}')
    prepare = f"import pathlib; paths = [pathlib.Path({str(tmp_path)!r}, 'in.jsonl')] * 50_000"
    call = "lshx.dedup(paths, field='text', threads=1)"
    assert run(INTERRUPTED.format(prepare=prepare, call=call)) == "[0 0]\n"


def test_ctrl_c_undoes_an_addition():
    prepare = "index = lshx.Index.build(points[:9], **exact)"
    script = INTERRUPTED.format(prepare=prepare, call="index.add(points, threads=1)")
    assert run(script + "print(len(index), index.add(points[:1]))") == "[0 0]\n9 [9]\n"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_gets_threads_of_its_own():
    assert run(FORKED) == "[0 1 0]\n"


def test_optional_libraries_are_not_imported():
    loaded = run("import sys, lshx; lshx.dedup(['owl']); print(*sys.modules)").split()
    assert "numpy" in loaded
    assert not {"pandas", "polars", "pyarrow", "pyspark", "scipy"}.intersection(loaded)


def test_threads_share_an_index(vectors):
    index = lshx.Index.build(vectors, "euclidean")

    def add_then_find(step):
        point = np.full((1, 24), 1000.0 * step)
        return index.add(point)[0], index.search(point, k=1, recall=1)[0][0, 0]

    with ThreadPoolExecutor(4) as pool:
        added, found = zip(*pool.map(add_then_find, range(1, 41)), strict=True)
    assert added == found
    assert sorted(added) == list(range(60, 100))
