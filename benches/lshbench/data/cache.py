"""The folder that holds downloads and prepared data sets."""

import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path


@dataclass(frozen=True)
class Cache:
    """Makes each file once. A `scale` below 1 gives slices of the data sets, kept apart."""

    root: Path
    prepared: Path | None = None
    scale: float = 1.0

    def whole(self) -> "Cache":
        return replace(self, scale=1.0)

    def share(self, count: int) -> int:
        """How many of `count` records or queries a slice keeps."""
        return max(min(count, 200), round(count * self.scale))

    def file(self, name: str, write: Callable[[Path], object]) -> Path:
        """The cached file `name`. An interrupted `write` leaves nothing under that name."""
        path = (self.root if self.scale == 1 else self.root / f"scale-{self.scale}") / name
        if not path.exists():
            print(f"preparing {path}", flush=True)
            path.parent.mkdir(parents=True, exist_ok=True)
            with self.scratch() as folder:
                write(folder / path.name)
                (folder / path.name).replace(path)
        return path

    def slow_file(self, name: str, write: Callable[[Path], object]) -> Path:
        """Like `file`, for those that the folder of prepared files may already hold."""
        if self.prepared is not None and (ready := self.prepared / Path(name).name).exists():
            return self.whole().file(name, lambda path: shutil.copyfile(ready, path))
        return self.whole().file(name, write)

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A temporary folder on the cache's own disk."""
        self.root.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=self.root, prefix="scratch-") as folder:
            yield Path(folder)

    @contextmanager
    def package(self, name: str) -> Iterator[Path]:
        """The files of a Debian package, unpacked but not installed."""
        archive = self.whole().file(f"debs/{name}.deb", lambda path: _download(name, path))
        with self.scratch() as folder:
            subprocess.run(["dpkg", "-x", archive, folder], check=True)
            yield folder


def _download(name: str, path: Path) -> None:
    if subprocess.run(["apt-get", "download", name], cwd=path.parent, check=False).returncode:
        raise RuntimeError(f"cannot download the Debian package {name}: run `apt-get update`")
    next(path.parent.glob(f"{name}_*.deb")).replace(path)


def read_lines(path: Path) -> list[str]:
    with path.open(encoding="utf-8", newline="\n") as lines:
        return [line.removesuffix("\n") for line in lines]


def write_lines(path: Path, lines: Iterable[str]) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as out:
        out.writelines(f"{line}\n" for line in lines)
