"""Runs a whole process and measures its time and memory."""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "RAYON_NUM_THREADS": "1"}
MEGABYTE = 1e6


@dataclass
class Run:
    """`peak_mb` counts mapped files too; `heap_mb` counts only memory that no file backs."""

    seconds: float = 0.0
    peak_mb: float = 0.0
    heap_mb: float = 0.0
    reply: dict[str, Any] = field(default_factory=dict)


def memory_mb(pid: int) -> tuple[float, float]:
    """A process's greatest resident memory so far, and its anonymous memory now."""
    # `getrusage` would not do: a child's peak starts from its parent's.
    try:
        lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    except OSError:
        return 0.0, 0.0
    sizes = {line.split(":")[0]: int(line.split()[1]) for line in lines if line.endswith(" kB")}
    return sizes.get("VmHWM", 0) * 1024 / MEGABYTE, sizes.get("RssAnon", 0) * 1024 / MEGABYTE


def run(command: Sequence[object], output: Path, environment: dict[str, str]) -> Run:
    """Runs `command` with its standard output in `output`, and samples its memory every 10 ms."""
    words, result, done = list(map(str, command)), Run(), threading.Event()

    def sample(pid: int) -> None:
        while not done.wait(0.01):
            peak, heap = memory_mb(pid)
            result.peak_mb, result.heap_mb = max(result.peak_mb, peak), max(result.heap_mb, heap)

    with output.open("wb") as out, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        child = subprocess.Popen(words, stdout=out, stderr=errors, env=os.environ | environment)
        sampler = threading.Thread(target=sample, args=[child.pid], daemon=True)
        sampler.start()
        status = child.wait()
        result.seconds = time.perf_counter() - began
        done.set()
        sampler.join()
        if status != 0:
            errors.seek(0)
            raise RuntimeError(f"{' '.join(words)} ended with status {status}:\n{errors.read()}")
    return result


def run_module(module: str, arguments: Sequence[object], scratch: Path) -> Run:
    """Runs a module of `lshbench.peers` on one thread. It reports its own time, as JSON."""
    command = [sys.executable, "-m", f"lshbench.peers.{module}", *arguments]
    result = run(command, scratch / "reply.json", ONE_THREAD)
    result.reply = json.loads((scratch / "reply.json").read_text())
    result.seconds = result.reply["seconds"]
    return result
