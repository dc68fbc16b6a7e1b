"""What every suite works with."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, TypeVar

from .data.cache import Cache
from .process import Run, run
from .report import Report

RECALLS = (0.5, 0.9, 0.99)
# A measurement that takes longer than this is repeated `slow_runs` times instead of `runs`.
SLOW_SECONDS = 8.0


class Timed(Protocol):
    @property
    def seconds(self) -> float: ...


Name = TypeVar("Name")
Outcome = TypeVar("Outcome", bound=Timed)


@dataclass(frozen=True)
class Bench:
    cache: Cache
    programs: Path
    scratch: Path
    runs: int
    slow_runs: int
    report: Report

    def alternate(self, jobs: Mapping[Name, Callable[[], Outcome]]) -> dict[Name, Outcome]:
        """Runs the jobs in turn, several times over, and gives the median run of each."""
        outcomes = {name: [job()] for name, job in jobs.items()}
        for turn in range(1, max(self.runs, self.slow_runs)):
            for name, job in jobs.items():
                slow = outcomes[name][0].seconds > SLOW_SECONDS
                if turn < (self.slow_runs if slow else self.runs):
                    outcomes[name].append(job())
        return {
            name: sorted(each, key=lambda outcome: outcome.seconds)[(len(each) - 1) // 2]
            for name, each in outcomes.items()
        }

    def lsh(self, *arguments: object, output: Path, threads: int = 1, simd: str = "") -> Run:
        """One whole `lsh` process."""
        command = [self.programs / "lsh", *arguments, "--threads", threads, "--quiet"]
        return run(command, output, {"LSH_SIMD": simd, "TMPDIR": str(self.scratch)})
