"""Finds a peer's best setting for a recall."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from .worker import Searched, Worker

Setting = tuple[int, int]


@dataclass
class Sweep:
    """Tries efforts from 1 to `limit` for each variant, on the first `count` queries."""

    worker: Worker
    count: int
    limit: int = 1
    variants: Sequence[int] = (0,)
    # The search ends when the effort is known to within this share.
    tolerance: float = 0.03
    tried: dict[Setting, Searched] = field(default_factory=dict)

    def search(self, setting: Setting) -> Searched:
        effort, variant = setting
        return self.worker.search(effort, self.count, variant)

    def best(self, recall: float) -> Setting | None:
        """The fastest effort and variant that reach `recall`, if any does."""
        reached = [s for variant in self.variants if (s := self._cheapest(recall, variant))]
        return max(reached, key=lambda setting: self.tried[setting].speed, default=None)

    def frontier(self) -> list[tuple[float, float]]:
        """The recall and speed of each try that no other beats in both."""
        points: list[tuple[float, float]] = []
        for recall, speed in sorted([(s.recall, s.speed) for s in self.tried.values()])[::-1]:
            if not points or speed > points[-1][1]:
                points.append((recall, speed))
        return points[::-1]

    def _recall(self, setting: Setting) -> float:
        if setting not in self.tried:
            self.tried[setting] = self.search(setting)
        return self.tried[setting].recall

    def _cheapest(self, recall: float, variant: int) -> Setting | None:
        short, enough = 0, 1
        while self._recall((enough, variant)) < recall:
            if enough >= self.limit:
                return None
            short, enough = enough, min(2 * enough, self.limit)
        while enough - short > max(1, self.tolerance * enough):
            middle = (short + enough) // 2
            if self._recall((middle, variant)) < recall:
                short = middle
            else:
                enough = middle
        return enough, variant
