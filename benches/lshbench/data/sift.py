"""SIFT descriptors of the wallpapers that Debian ships."""

import hashlib
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from .cache import Cache
from .exact_neighbours import Points

PACKAGES = (
    "gnome-backgrounds",
    "plasma-workspace-wallpapers",
    "mate-backgrounds",
    "ukui-wallpapers",
    "lomiri-wallpapers-16.04",
    "lomiri-wallpapers-20.04",
)
LONGEST_SIDE = 2560


def descriptors(cache: Cache) -> tuple[Points, Points]:
    """Each descriptor as 128 bytes, and the number of its picture."""
    detector = cv2.SIFT.create(nfeatures=40_000, contrastThreshold=0.015)
    found = []
    for path in _pictures(cache):
        grey = cv2.imread(str(path), cv2.IMREAD_GRAYSCALE)
        if grey is None:
            continue
        if (shrink := LONGEST_SIDE / max(grey.shape)) < 1:
            grey = cv2.resize(grey, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)
        rows = detector.detectAndCompute(grey, None)[1]
        if rows is not None:
            found.append(np.asarray(rows, np.uint8))
    pictures = np.repeat(np.arange(len(found)), [len(rows) for rows in found])
    return np.concatenate(found), pictures


def _pictures(cache: Cache) -> Iterator[Path]:
    """Each picture once. Of the sizes that Plasma keeps in one folder, the largest counts."""
    seen = set()
    for package in PACKAGES:
        with cache.package(package) as folder:
            largest: dict[Path, Path] = {}
            files = (path for path in folder.rglob("*") if _is_picture(path))
            for path in sorted(files, key=lambda path: (path.stat().st_size, path)):
                largest[path.parent if path.parent.name.startswith("images") else path] = path
            for path in sorted(largest.values()):
                if (digest := hashlib.sha256(path.read_bytes()).digest()) not in seen:
                    seen.add(digest)
                    yield path


def _is_picture(path: Path) -> bool:
    is_image = path.suffix.lower() in (".jpg", ".jpeg", ".png", ".webp")
    return is_image and not path.is_symlink() and path.stem != "screenshot"
