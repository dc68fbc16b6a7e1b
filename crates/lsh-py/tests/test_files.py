"""Paths are read as the command reads them."""

import gzip
import json
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lshx

OWL, ELK = "a barn owl hunts over the marsh at dusk", "the elk came down to drink at first light"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(name, content):
    path = Path(name)
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def cells(found):
    return [[str(a), str(b)] for a, b, _ in zip(*found, strict=True)]


def test_a_folder_of_shards_gives_what_the_command_gives(texts, lsh):
    frame = pd.DataFrame({"url": [f"u{row}" for row in range(60)], "body": texts})
    frame["town"], frame["year"] = np.arange(60) % 2, np.arange(60) * 7 % 11
    Path("shards").mkdir()
    for shard in range(3):
        frame[20 * shard : 20 * shard + 20].to_parquet(f"shards/{shard}.parquet", index=False)
    options = {"field": "body", "id": "url", "block": "town"}
    flags = [word for key, value in options.items() for word in (f"--{key}", value)]
    expected = [row[:2] for row in lsh("pairs", "shards", *flags)]
    lsh("dedup", "shards", *flags, "--keep", "max:year", "--mark", "same", "-o", "marked.parquet")
    marks = pd.read_parquet("marked.parquet")["same"].tolist()
    assert len(expected) > 10
    files = sorted(Path("shards").iterdir())
    for data in (Path("shards"), "shards", files, list(map(str, files)), frame):
        assert cells(lshx.pairs(data, **options)) == expected
        assert lshx.dedup(data, keep=("max", "year"), **options).tolist() == marks


def test_a_file_meets_records_in_memory():
    path = save("known.csv", f"text,town\n{OWL},7\n{ELK},8\n")
    assert lshx.dedup([ELK, "wren"], against=path).tolist() == [~1, 1]
    frame = pd.DataFrame({"body": [ELK, OWL], "town": [7.0, 7.0]})
    found = lshx.pairs(frame, against=path, field="body", against_field="text", block="town")
    assert cells(found) == [["1", "0"]]
    points = pd.DataFrame({"x": [1, 7], "y": [50, 9]})
    other = save("points.csv", "y,x\n50,1\n7,9\n")
    for ours, theirs in [(points, other), (other, points)]:
        assert cells(lshx.pairs(ours, against=theirs, metric="euclidean", radius=0)) == [["0", "0"]]


def test_the_files_of_a_folder_are_named_by_their_paths():
    paths = [str(save(f"docs/{at}.txt", text)) for at, text in enumerate([OWL, ELK, OWL])]
    assert cells(lshx.pairs(Path("docs"))) == [[paths[0], paths[2]]]
    assert lshx.dedup(Path("docs")).tolist() == [paths[0], paths[1], paths[0]]
    assert lshx.Index.build(Path("docs")).find(paths[1:]).tolist() == [1, 2]


def test_reading_options_are_keywords():
    path = save("in.dat", "1!žába skáče\n2!jelen\n3!ŽÁBA SKÁČE\n".encode("windows-1250"))
    options = {"format": "csv", "delimiter": "!", "header": 0, "encoding": "windows-1250"}
    assert lshx.dedup(path, field=2, **options).tolist() == [0, 1, 0]
    path = save("in.csv", "x;y\n1,234;5\n1,334;5\n")
    found = lshx.pairs(path, metric="euclidean", radius=1, decimal=",", quoting=False)
    assert found[2] == pytest.approx([0.1], abs=1e-5)
    path = save("hashes.txt", "8f373714acfcf4d0\n8f373714acfcf4df\n8f373714acfcf4d1\n")
    assert lshx.dedup(path, metric="hamming", radius=1, hex=True).tolist() == [0, 1, 0]
    with pytest.warns(UserWarning, match="hex=True"):
        lshx.dedup(path, metric="hamming", radius=1)


def test_a_skipped_record_keeps_its_row():
    good = [json.dumps({"id": f"r{row}", "text": OWL}) for row in range(2)]
    path = save("in.jsonl", "\n".join([good[0], "{broken", good[1], "{too"]))
    with pytest.raises(ValueError, match=r"in.jsonl, line 2: .*skip_bad=True"):
        lshx.dedup(path)
    with pytest.warns(RuntimeWarning, match="skipped: 2"):
        assert lshx.dedup(path, skip_bad=True, block=[1, 2, 1, 3]).tolist() == [0, 1, 0, 3]
        assert lshx.dedup(path, skip_bad=True, id="id").tolist() == ["r0", None, "r0", None]
        index = lshx.Index.build(path, skip_bad=True)
        assert index.search(path, k=2, skip_bad=True)[0].tolist() == [[0, 2], [-1, -1]] * 2
    assert index.add([ELK]).tolist() == [4]


def test_an_index_is_that_of_the_command(vectors, lsh):
    np.save("points.npy", vectors.astype(np.int8))
    lsh("build", "points.npy", "--metric", "euclidean", "-o", "theirs.lsh")
    index = lshx.Index.build("points.npy", "euclidean")
    index.save("ours.lsh")
    assert Path("ours.lsh").read_bytes() == Path("theirs.lsh").read_bytes()
    assert index.add(Path("points.npy")).tolist() == list(range(60, 120))
    assert np.array_equal(index.search(Path("points.npy")), index.search(vectors))


def test_a_join_within_a_budget_and_a_hasher_take_paths(texts):
    points = np.random.default_rng(0).normal(size=(600, 64)).astype("f4").repeat(2, axis=0)
    np.save("points.npy", points)
    assert np.array_equal(lshx.dedup(Path("points.npy"), memory=2**21), np.arange(1200) // 2 * 2)
    hasher, path = lshx.MinHasher(shingle="words:2"), save("in.txt", "\n".join(texts))
    assert np.array_equal(hasher.signatures(path), hasher.signatures(texts))


def test_sequences_get_their_shingle():
    gene = "".join(random.Random(1).choices("ACGT", k=200))
    strand = gene[::-1].translate(str.maketrans("ACGT", "TGCA"))
    assert cells(lshx.pairs(save("in.fasta", f">one\n{gene}\n>two\n{strand}\n"))) == [
        ["one", "two"]
    ]


def test_a_str_is_a_path_only_where_it_cannot_be_a_text():
    names = [str(save(name, OWL)) for name in ("owl.txt", "copy.txt")]
    index = lshx.Index.build("owl.txt")
    with pytest.raises(TypeError, match=r"\[text\] or Path"):
        index.search("owl.txt")
    assert index.search("owl.txt", format="lines")[1].tolist() == [[1]]
    with pytest.warns(RuntimeWarning, match="give Path objects"):
        assert lshx.dedup(names).tolist() == [0, 1]
    assert lshx.dedup(map(Path, names)).tolist() == [0, 0]
    assert lshx.dedup(Path().glob("*.none"), field="text").tolist() == []
    assert lshx.dedup(save("-", "owl\nowl\n")).tolist() == [0, 0]


def test_errors_have_their_types():
    for missing in (Path("missing.txt"), "missing.txt"):
        with pytest.raises(FileNotFoundError, match="missing.txt"):
            lshx.pairs(missing)
    with pytest.raises(ValueError, match="cut.txt.gz"):
        lshx.pairs(save("cut.txt.gz", gzip.compress(OWL.encode() * 99)[:-12]))
    with pytest.raises(ValueError, match=r'field=.*"--hex"'):
        lshx.pairs(save("two.csv", f"--hex,b\n{OWL},{ELK}\n"))
    with pytest.raises(ValueError, match="format must be"):
        lshx.pairs(Path("two.csv"), format="doc")
    with pytest.raises(TypeError, match="unexpected keyword"):
        lshx.Index.build([OWL]).search([OWL], fields="text")
    with pytest.raises(ValueError, match="takes texts"):
        lshx.Index.build([OWL]).search(save("tags.jsonl", '{"tags": ["a", "owl"]}'), field="tags")
