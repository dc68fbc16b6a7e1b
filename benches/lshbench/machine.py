"""The hardware and software on which figures are measured."""

import os
import platform
import subprocess
import time
from pathlib import Path


def _cpu_field(name: str) -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    return next((line.partition(":")[2].strip() for line in lines if line.startswith(name)), "")


def has_avx512() -> bool:
    """Whether the AVX2 path is a slower alternative here, and so worth a row of its own."""
    return "avx512_vpopcntdq" in _cpu_field("flags").split()


# The `LSH_SIMD` on which targets are judged.
AVX2 = "avx2" if has_avx512() else ""


def describe() -> str:
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    rust = subprocess.run(["rustc", "-V"], capture_output=True, text=True, check=True).stdout
    return (
        f"on {time.strftime('%Y-%m-%d')} with {_cpu_field('model name') or platform.machine()}"
        f" ({os.cpu_count()} cores{', AVX-512' if has_avx512() else ''}, {memory:.0f} GiB),"
        f" {platform.system()}, Rust {rust.split()[1]}, Python {platform.python_version()}"
    )
