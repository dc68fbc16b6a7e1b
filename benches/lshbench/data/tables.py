"""Pairs of tables whose rows are matched with each other, one row a line."""

import csv
import io
import random
import subprocess
import sys
import zipfile
from dataclasses import dataclass
from pathlib import Path

from .cache import Cache, read_lines, write_lines
from .corpora import glosses

AUTOFJ = "autofj==0.0.6"
HEAD = 60


@dataclass(frozen=True)
class Tables:
    """Each of `queries` looks for its matches among `records`."""

    queries: Path
    records: Path


def names(cache: Cache) -> list[tuple[Tables, dict[int, int]]]:
    """The tasks of AutoFJ, each with the true match of those right rows that have one.

    Li, Cheng, Chu, He and Chaudhuri (2021) drew them from DBpedia, and ship them in their package.
    """
    cache, tasks = cache.whole(), []
    with zipfile.ZipFile(cache.file("names/autofj.zip", _download)) as wheel:

        def rows(task: str, table: str) -> list[dict[str, str]]:
            with wheel.open(f"{task}/{table}.csv") as file:
                return list(csv.DictReader(io.TextIOWrapper(file, "utf-8", newline="")))

        def lines(task: str, table: str) -> tuple[Path, dict[str, int]]:
            held = rows(task, table)
            titles = (" ".join(row["title"].split()) for row in held)
            name = f"names/{Path(task).name}-{table}.txt"
            path = cache.file(name, lambda path: write_lines(path, titles))
            return path, {row["id"]: at for at, row in enumerate(held)}

        for task in sorted(n[: -len("/gt.csv")] for n in wheel.namelist() if n.endswith("/gt.csv")):
            (left, left_rows), (right, right_rows) = lines(task, "left"), lines(task, "right")
            truth = {right_rows[row["id_r"]]: left_rows[row["id_l"]] for row in rows(task, "gt")}
            tasks.append((Tables(right, left), truth))
    return tasks


def _download(path: Path) -> None:
    pip = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--only-binary=:all:"]
    subprocess.run([*pip, AUTOFJ], cwd=path.parent, check=True)
    next(path.parent.glob("autofj-*.whl")).replace(path)


def heads(cache: Cache) -> Tables:
    """The start of each gloss: even rows against odd rows."""

    def side(name: str, first: int) -> Path:
        def write(path: Path) -> None:
            write_lines(
                path, (line[:HEAD] for line in read_lines(glosses(cache).records)[first::2])
            )

        return cache.file(f"heads/{name}.txt", write)

    return Tables(side("even", 0), side("odd", 1))


def shuffled(cache: Cache, rows: int) -> Tables:
    """Heads of the glosses' words drawn at random, so that matches grow only as the rows do.

    A fifth of the queries are a record with one to ten characters changed.
    """
    rows, draw = cache.share(rows), random.Random(rows)
    words = [word for word in glosses(cache).records.read_text().split() if word.isalpha()]

    def fresh() -> str:
        return " ".join(draw.choices(words, k=12))[:HEAD]

    def changed(record: str) -> str:
        letters = list(record)
        for _ in range(draw.randint(1, 10)):
            letters[draw.randrange(len(letters))] = draw.choice(draw.choice(words))
        return "".join(letters)

    def write_queries(path: Path) -> None:
        draw.seed(rows + 1)
        held = read_lines(records)
        write_lines(
            path, (fresh() if row % 5 else changed(draw.choice(held)) for row in range(rows))
        )

    records = cache.file(
        f"heads/records-{rows}.txt", lambda path: write_lines(path, (fresh() for _ in range(rows)))
    )
    return Tables(cache.file(f"heads/queries-{rows}.txt", write_queries), records)
