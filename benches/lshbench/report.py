"""What a suite measured. It is printed as it comes and saved as JSON for the page of results."""

import json
import math
from dataclasses import asdict, dataclass, field
from pathlib import Path

Cell = str | int | float | None


def show(cell: Cell) -> str:
    """Three significant digits, except for counts and texts."""
    if cell is None or isinstance(cell, str):
        return cell or ""
    if isinstance(cell, int) or cell == 0:
        return f"{cell:,.0f}"
    places = 2 - math.floor(math.log10(abs(cell)))
    return f"{round(cell, places):,.{max(places, 0)}f}"


def share(value: float) -> str:
    """A recall or precision, rounded down so that a shortfall never looks like a success."""
    return f"{math.floor(value * 10_000 + 1e-6) / 10_000:.4f}"


@dataclass
class Table:
    title: str
    note: str
    columns: list[str]
    rows: list[list[str]] = field(default_factory=list)

    def add(self, *cells: Cell) -> None:
        row = [show(cell) for cell in cells]
        named = zip(self.columns, row, strict=True)
        print("  " + "; ".join(f"{name}: {cell}" for name, cell in named if cell), flush=True)
        self.rows.append(row)


@dataclass
class Target:
    name: str
    wanted: str
    measured: str
    value: float
    met: bool
    is_recall: bool = False


@dataclass
class Plot:
    """Queries a second against recall, for each program."""

    name: str
    series: list[tuple[str, list[tuple[float, float]]]]


@dataclass
class Report:
    suite: str
    setting: str
    complete: bool = False
    seconds: float = 0.0
    targets: list[Target] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)

    def table(self, title: str, note: str, *columns: str) -> Table:
        print(title, flush=True)
        self.tables.append(Table(title, note, list(columns)))
        return self.tables[-1]

    def at_least(self, name: str, value: float, bound: float, unit: str = "×") -> None:
        self._add(Target(name, f"≥ {bound:g}{unit}", show(value) + unit, value, value >= bound))

    def at_most(self, name: str, value: float, bound: float, unit: str = "×") -> None:
        self._add(Target(name, f"≤ {bound:g}{unit}", show(value) + unit, value, value <= bound))

    def recall(self, name: str, value: float, asked: float) -> None:
        wanted, met = f"≥ {asked:g}", value >= asked
        self._add(Target(f"{name}: recall", wanted, share(value), value, met, is_recall=True))

    def holds(self, name: str, truth: bool) -> None:
        self._add(Target(name, "yes", "yes" if truth else "no", float(truth), truth))

    def save(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(asdict(self), indent=1, ensure_ascii=False), encoding="utf-8")

    def _add(self, target: Target) -> None:
        verdict = "met" if target.met else "MISSED"
        print(f"  [{verdict}] {target.name}: {target.measured} ({target.wanted})", flush=True)
        self.targets.append(target)
