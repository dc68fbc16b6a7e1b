"""Runs one suite and saves its report. `cargo xtask bench` calls this for each."""

import argparse
import time
from pathlib import Path

from . import machine
from .bench import Bench
from .data.cache import Cache
from .prepare import prepare
from .report import Report
from .suites import SUITES


def main() -> None:
    parser = argparse.ArgumentParser(prog="lshbench", description=__doc__)
    parser.add_argument("suite", choices=[*SUITES, "prepare"])
    parser.add_argument("--cache", type=Path, required=True)
    parser.add_argument("--programs", type=Path, required=True)
    parser.add_argument("--output", type=Path, default=Path("report.json"))
    parser.add_argument("--prepared", type=Path)
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--slow-runs", type=int, default=1)
    options = parser.parse_args()

    cache = Cache(options.cache, options.prepared, options.scale)
    if options.suite == "prepare":
        prepare(cache, options.programs)
        return
    runs = f"runs for each median: {options.runs}, or {options.slow_runs} when slow"
    report = Report(options.suite, f"{machine.describe()}; {runs}")
    began = time.perf_counter()
    try:
        with cache.scratch() as scratch:
            bench = Bench(cache, options.programs, scratch, options.runs, options.slow_runs, report)
            SUITES[options.suite](bench)
        report.complete = True
    finally:
        # What was measured before a failure is kept, and marked as incomplete.
        report.seconds = time.perf_counter() - began
        report.save(options.output)


if __name__ == "__main__":
    main()
