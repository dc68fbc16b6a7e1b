"""Text corpora, one record a line, with every close pair."""

import gzip
import subprocess
import tarfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from .cache import Cache, read_lines, write_lines
from .exact_jaccard import close_pairs, shingle_sets
from .pairs import Pairs, pair_lines, parse_pairs, read_pairs, write_pairs

THRESHOLD = 0.8
CONTROLS_TO_SPACES = bytes(32 if byte < 32 or byte == 127 else byte for byte in range(256))


@dataclass(frozen=True)
class Corpus:
    name: str
    shingle: str
    records: Path
    pairs: Path


def kernel(cache: Cache) -> Corpus:
    """The C files outside `drivers/` of two Linux releases."""

    def files() -> Iterator[str]:
        for release in ("6.1", "6.12"):
            yield from _kernel_files(cache, f"linux-source-{release}")

    records = cache.whole().file("kernel/records.txt", lambda path: write_lines(path, files()))
    return _corpus(cache, "kernel", "words:5", records, lambda: _exact(records, "words:5"))


def glosses(cache: Cache) -> Corpus:
    """WordNet's definitions."""
    records = cache.whole().file(
        "glosses/records.txt", lambda path: write_lines(path, _definitions(cache))
    )

    def write_loose_pairs(path: Path) -> None:
        with gzip.open(path, "wt") as out:
            out.writelines(f"{line}\n" for line in pair_lines(_exact(records, "chars:3", 0.6)))

    def pairs() -> Pairs:
        loose = cache.slow_file("glosses/glosses-pairs.tsv.gz", write_loose_pairs)
        with gzip.open(loose, "rt") as lines:
            return {pair: score for pair, score in parse_pairs(lines).items() if score >= THRESHOLD}

    return _corpus(cache, "glosses", "chars:3", records, pairs)


def _exact(records: Path, shingle: str, threshold: float = THRESHOLD) -> Pairs:
    return close_pairs(list(shingle_sets(read_lines(records), shingle)), threshold)


def _corpus(
    cache: Cache, name: str, shingle: str, records: Path, find: Callable[[], Pairs]
) -> Corpus:
    pairs = cache.whole().file(f"{name}/pairs.tsv", lambda path: write_pairs(path, find()))

    def write_slice(path: Path) -> None:
        # The first records and their partners, so that a slice has its share of pairs.
        lines = read_lines(records)
        first = cache.share(len(lines)) // 2
        rows = set(range(first)) | {b for a, b in read_pairs(pairs) if a < first}
        write_lines(path, (lines[row] for row in sorted(rows)))

    part = cache.file(f"{name}/records.txt", write_slice)
    answers = cache.file(f"{name}/pairs.tsv", lambda path: write_pairs(path, _exact(part, shingle)))
    return Corpus(name, shingle, part, answers)


def _kernel_files(cache: Cache, package: str) -> Iterator[str]:
    with cache.package(package) as folder:
        unpack = ["xz", "-dc", str(folder / "usr/src" / f"{package}.tar.xz")]
        with (
            subprocess.Popen(unpack, stdout=subprocess.PIPE) as xz,
            tarfile.open(fileobj=xz.stdout, mode="r|") as archive,
        ):
            for member in archive:
                source = member.isfile() and member.name.endswith((".c", ".h"))
                if source and not member.name.startswith(f"{package}/drivers/"):
                    content = archive.extractfile(member)
                    assert content is not None
                    text = content.read().translate(CONTROLS_TO_SPACES, bytes(range(128, 256)))
                    if words := text.lower().split():
                        yield b" ".join(words).decode("ascii")


def wordnet_entries(cache: Cache) -> Iterator[str]:
    """A line for each sense: its second word numbers its topic, and a bar starts its definition."""
    with cache.package("wordnet-base") as folder:
        for part in ("noun", "verb", "adj", "adv"):
            # The licence at the top is indented.
            lines = read_lines(folder / "usr/share/wordnet" / f"data.{part}")
            yield from (line for line in lines if not line.startswith(" "))


def _definitions(cache: Cache) -> Iterator[str]:
    return (" ".join(entry.partition("|")[2].lower().split()) for entry in wordnet_entries(cache))
