"""Prose in several scripts, each beside the same words in ASCII letters."""

import random
import re
import string
from collections.abc import Callable
from pathlib import Path

from .cache import Cache, read_lines, write_lines

TEXTS, WORDS = 20_000, 500
TERMINAL_COLOURS = re.compile(r"\x1b\[[0-9;]*m")


def _fortunes(cache: Cache, package: str) -> str:
    with cache.package(package) as folder:
        files = sorted((folder / "usr/share/games/fortunes").rglob("*"))
        texts = [it for it in files if it.is_file() and not it.is_symlink() and it.suffix != ".dat"]
        text = " ".join(path.read_text("utf-8", "ignore") for path in texts)
    return TERMINAL_COLOURS.sub("", text).replace("\n%\n", "\n")


def _dictionary(cache: Cache, package: str, name: str) -> list[str]:
    """Entries of a Hunspell dictionary, the shortest as often as Zipf's law has the commonest."""
    with cache.package(package) as folder:
        stem = folder / "usr/share/hunspell" / name
        encoding = re.search(rb"SET\s+(\S+)", stem.with_suffix(".aff").read_bytes())
        assert encoding is not None
        entries = stem.with_suffix(".dic").read_text(encoding[1].decode()).splitlines()
    stems = (entry.partition("/")[0] for entry in entries)
    words = sorted((word for word in stems if word.isalpha()), key=len)
    weights = [1 / rank for rank in range(100, 100 + len(words))]
    return random.Random(1).choices(words, weights, k=10**6)


def _curly(cache: Cache) -> list[str]:
    text = re.sub(r'"\b', "\u201c", _fortunes(cache, "fortunes"))
    return text.replace('"', "\u201d").replace("'", "\u2019").replace("--", "\u2014").split()


def _chinese(cache: Cache) -> list[str]:
    return re.findall("[\u3001\u3002\u4e00-\u9fff\uff0c]", _fortunes(cache, "fortunes-zh"))


SCRIPTS: dict[str, Callable[[Cache], list[str]]] = {
    "russian": lambda cache: _fortunes(cache, "fortunes-ru").split(),
    "greek": lambda cache: _dictionary(cache, "hunspell-el", "el_GR"),
    "arabic": lambda cache: _dictionary(cache, "hunspell-ar", "ar"),
    "chinese": _chinese,
    "czech": lambda cache: _fortunes(cache, "fortunes-cs").split(),
    "curly": _curly,
}


def prose(cache: Cache, name: str) -> tuple[Path, Path]:
    """Texts of words drawn at random, and their twins in ASCII."""
    is_spaced = name != "chinese"

    def write(path: Path) -> None:
        words, draw = SCRIPTS[name](cache), random.Random(0).choices
        texts = (draw(words, k=WORDS) for _ in range(cache.share(TEXTS)))
        write_lines(path, map((" " if is_spaced else "").join, texts))

    def write_twin(path: Path) -> None:
        texts = read_lines(own)
        others = {letter for text in texts for letter in set(text) if not letter.isascii()}
        table = {ord(letter): _in_ascii(letter, is_spaced) for letter in others}
        write_lines(path, (text.translate(table) for text in texts))

    own = cache.file(f"{name}/records.txt", write)
    return own, cache.file(f"{name}/ascii.txt", write_twin)


def _in_ascii(letter: str, is_spaced: bool) -> str:
    """One letter in the same case, or a short word for a character that is a word itself."""
    code = ord(letter.lower()[0])
    if not is_spaced:
        return "".join(string.ascii_lowercase[code // 26**place % 26] for place in range(3)) + " "
    return (string.ascii_uppercase if letter.isupper() else string.ascii_lowercase)[code % 26]
