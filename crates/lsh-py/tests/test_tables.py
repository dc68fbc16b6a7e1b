"""Tables in memory give what their columns give, and choose a field as the command does."""

import collections
import dataclasses
import datetime
import io
import json
import pickle
import sqlite3
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pytest

import lshx

OWL, ELK = "a barn owl hunts over the marsh at dusk", "the elk came down to drink at first light"
TEXTS, KEPT = [OWL, ELK, None, OWL.upper()], [0, 1, 2, 0]
DAYS = [datetime.date(2024, 2, day) for day in (9, 10, 11, 12)]


def rows_of(columns):
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def objects_of(make):
    return lambda columns: [make("Row", list(columns))(**row) for row in rows_of(columns)]


class Exporter:
    """Has nothing but Arrow's stream interface, as a DuckDB relation has."""

    def __init__(self, columns):
        self.table = pa.table(columns)

    def __arrow_c_stream__(self, requested_schema=None):
        return self.table.__arrow_c_stream__(requested_schema)


TABLES = {
    "dict": dict,
    "dict of arrow": lambda columns: {name: pa.array(it) for name, it in columns.items()},
    "dicts": rows_of,
    "generated dicts": lambda columns: iter(rows_of(columns)),
    "named tuples": objects_of(collections.namedtuple),
    "data classes": objects_of(dataclasses.make_dataclass),
    "pandas": lambda columns: pd.DataFrame(columns).rename(index=lambda row: 9.5 - row),
    "pandas arrow": lambda columns: pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype),
    "pandas dicts": lambda columns: pd.Series(rows_of(columns)),
    "polars": pl.DataFrame,
    "polars slices": lambda columns: pl.DataFrame(columns).iter_slices(3),
    "polars lazy": pl.LazyFrame,
    "polars structs": lambda columns: pl.DataFrame(columns).to_struct("row"),
    "arrow": pa.table,
    "arrow batch": pa.RecordBatch.from_pydict,
    "arrow batches": lambda columns: iter(pa.table(columns).to_batches(3)),
    "arrow structs": lambda columns: pa.array(rows_of(columns)),
    "arrow reader": lambda columns: pa.table(columns).to_reader(3),
    "arrow data set": lambda columns: pyarrow.dataset.dataset(pa.table(columns)),
    "exporter": Exporter,
}


@pytest.fixture(params=TABLES)
def table(request):
    return lambda **columns: TABLES[request.param](columns)


def test_the_only_text_is_chosen_and_two_are_refused(table):
    assert lshx.dedup(table(id=[7, 8, 9, 6], text=TEXTS, day=DAYS)).tolist() == KEPT
    both = {"n": [1, 2, 3, 4], "question": TEXTS, "answer": [ELK, ELK, OWL, OWL]}
    with pytest.raises(TypeError, match=r"several fields fit .*answer.* field="):
        lshx.dedup(table(**both))
    assert lshx.dedup(table(**both), field="answer").tolist() == [0, 0, 2, 2]
    assert lshx.dedup(table(**both), field=" Question").tolist() == KEPT
    with pytest.raises(ValueError, match=r'field="body" names none .*"answer"'):
        lshx.dedup(table(**both), field="body")


def test_ids_blocks_and_orders_are_named(table):
    columns = {"key": [70, 80, 90, 60], "text": [OWL] * 4, "town": list("aaba"), "day": DAYS}
    options = {"field": "text", "id": "key", "block": "town"}
    a, b, _ = lshx.pairs(table(**columns), **options)
    assert (a.tolist(), b.tolist()) == ([70, 70, 80], [80, 60, 60])
    for keep in (("max", "day"), "max:day", "max:DAY"):
        assert lshx.dedup(table(**columns), keep=keep, **options).tolist() == [60, 60, 90, 60]


def test_several_fields_nested_fields_and_conversations(table):
    people = table(name=["Ann Lee"] * 3, street=["4 Mill Lane", None, "4 Mill Lane"], n=[1, 2, 3])
    assert lshx.dedup(people, field=["name", "street"]).tolist() == [0, 1, 0]
    nested = table(doc=[{"body": text, "lang": "en"} for text in TEXTS], n=[1, 2, 3, 4])
    assert lshx.dedup(nested, field="doc.body").tolist() == KEPT
    chats = [[{"role": "user", "content": text}] for text in (OWL, ELK, OWL)]
    assert lshx.dedup(table(source=["web"] * 3, messages=chats), field="messages").tolist() == [
        0,
        1,
        0,
    ]


def test_vectors_in_lists_in_strings_and_in_columns(table):
    near = {"metric": "euclidean", "radius": 0.5}
    vectors = [[1.0, 50.0], [7.0, 9.0], [1.0, 50.25]]
    assert lshx.dedup(table(id=list("abcd"), v=[*vectors, None]), **near).tolist() == [0, 1, 0, 3]
    printed = table(id=list("abc"), v=list(map(json.dumps, vectors)))
    assert lshx.dedup(printed, field="v", **near).tolist() == [0, 1, 0]
    with pytest.warns(RuntimeWarning, match="not compared: .'id'"):
        found = lshx.dedup(table(id=[10, 20, 30], x=[1, 7, 1], y=[50.0, 9.0, 50.25]), **near)
    assert found.tolist() == [0, 1, 0]


def test_a_stream_can_be_both_sides(table):
    data = table(n=[1, 2], question=[OWL, ELK], answer=[ELK, "no"])
    a, b, _ = lshx.pairs(data, against=data, field="question", against_field="answer")
    assert (a.tolist(), b.tolist()) == ([1], [0])


def test_the_other_side_has_names_of_its_own():
    ours = pd.DataFrame({"ref": ["c1", "c2"], "text": [ELK, OWL], "town": [1, 2]})
    theirs = pa.table({"no": [5, 6, 7], "body": [OWL, OWL, ELK], "town": [1.0, 2.0, None]})
    options = {"field": "text", "id": "ref", "against_field": "body", "block": "town"}
    a, b, _ = lshx.pairs(ours, against=theirs, against_id="no", **options)
    assert (a.tolist(), b.tolist()) == (["c2"], [6])
    with pytest.warns(UserWarning, match="numbered"):
        assert lshx.dedup(ours, against=theirs, **options).tolist() == ["c1", "other:1"]
    assert lshx.dedup(ours, field="text", against=[OWL]).tolist() == [0, ~0]
    with pytest.raises(ValueError, match='against_field="text" names none'):
        lshx.pairs(ours, against=theirs, field="text")


@pytest.mark.parametrize("names", ["xy", (0, 1)])
def test_numeric_columns_are_matched_by_name(names):
    ours = pd.DataFrame([[1, 50], [7, 9]], columns=list(names))
    a, b, _ = lshx.pairs(ours, against=ours.iloc[:, ::-1], metric="euclidean", radius=0)
    assert (a.tolist(), b.tolist()) == ([0, 1], [0, 1])
    index = pickle.loads(pickle.dumps(lshx.Index.build(ours, "euclidean")))
    assert index.range(ours.iloc[:, ::-1], radius=0)[1].tolist() == [0, 1]


def test_a_column_that_is_left_out_or_begins_late_is_noticed():
    with pytest.warns(UserWarning, match='leaving out "day"'):
        lshx.dedup({"x": [1.5, 2, 3, 4], "y": [2, 5, 1, 1], "day": DAYS})
    rows = [{"one": f"{ELK} {row}"} for row in range(300)] + [{"one": ELK, "other": OWL}]
    with pytest.raises(TypeError, match="field="):
        lshx.dedup(rows)


@pytest.mark.parametrize("kind", ["Float64", "Int8", "double[pyarrow]", object, "category"])
def test_a_null_among_numeric_columns_is_named_or_skipped(kind):
    frame = pd.DataFrame({"x": [1, None, 0, 2], "y": [0, 1, 1, 0]}).astype(kind)
    assert lshx.dedup(frame.dropna(), 0.9).tolist() == [0, 1, 0]
    with pytest.raises(ValueError, match="row 1"):
        lshx.dedup(frame, 0.9)
    with pytest.warns(RuntimeWarning, match="skipped: 1 .*row 1"):
        assert lshx.dedup(frame, 0.9, skip_bad=True).tolist() == KEPT


def test_other_holders_of_fields(monkeypatch):
    records = np.array([(1, OWL), (2, ELK), (3, OWL)], [("n", "i8"), ("text", "U50")])
    database = sqlite3.connect(":memory:")
    database.row_factory = sqlite3.Row
    rows = database.execute("select 1 as n, ? as text union all select 2, ?", (OWL, OWL)).fetchall()
    database.close()
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert lshx.dedup(records).tolist() == [0, 1, 0]
    assert lshx.dedup(rows).tolist() == [0, 0]
    assert lshx.dedup(pl.DataFrame({"n": [1, 2, 3, 4], "text": TEXTS})).tolist() == KEPT
    assert lshx.dedup([{"text": OWL}, None, {}, {"text": OWL}]).tolist() == KEPT


def test_the_index_of_a_frame_can_be_its_id():
    frame = pd.DataFrame({"text": TEXTS}, index=pd.Index(list("abcd"), name="key"))
    assert lshx.dedup(frame).tolist() == KEPT
    assert lshx.dedup(frame, id="key").tolist() == list("abca")
    points = pd.DataFrame({"x": [1, 1], "y": [2, 2]}, index=pd.Index([90, 7], name="serial"))
    for data in (points, pa.Table.from_pandas(points)):
        assert lshx.dedup(data, metric="euclidean", radius=0).tolist() == [0, 0]


def test_a_long_stream_is_not_held_in_memory(monkeypatch):
    monkeypatch.setattr("lshx._arrow_tables._MOST_IN_MEMORY", 100)
    for field in ("text", "text,n"):
        reader = pa.table({"text": TEXTS * 3, "n": [1, 2, None, 1] * 3}).to_reader(2)
        assert lshx.dedup(reader, field=field).tolist() == [*KEPT, 0, 1, 6, 0, 0, 1, 10, 0]


def test_dicts_of_counts_are_still_tokens():
    bags = [{"owl": 2, "elk": 1}, {"wren": 1}, {"elk": 5, "owl": 1}]
    assert lshx.dedup(bags).tolist() == [0, 1, 0]
    assert lshx.dedup([collections.Counter("ab"), collections.Counter("abb")]).tolist() == [0, 0]
    points = [{"x": 1, "y": 0}, {"x": 0, "y": 1}]
    with pytest.warns(RuntimeWarning, match="as vectors; metric="):
        assert lshx.dedup(points).tolist() == [0, 1]
    with pytest.warns(RuntimeWarning, match="keys"):
        lshx.dedup(points, metric="jaccard")


def test_an_index_and_a_hasher_take_tables():
    frame = pd.DataFrame({"key": [7, 8, 9, 6], "text": TEXTS, "note": [ELK] * 4})
    index = lshx.Index.build(frame[:3], field="text", id="key")
    assert index.add(pl.DataFrame({"key": [5], "text": [OWL]}), id="key").tolist() == [3]
    queries, found, _ = index.range(frame[3:], field="text", id="key")
    assert (queries.tolist(), index.names(found)) == ([6, 6], ["7", "5"])
    hasher = lshx.MinHasher(shingle="words:1")
    assert np.array_equal(hasher.signatures(frame[:2], field="text"), hasher.signatures([OWL, ELK]))


def test_a_distance_of_your_own_takes_a_field():
    rows = [{"at": 5, "key": "a"}, {"at": 90, "key": "b"}, {"at": 6, "key": "c"}]
    options = {"metric": lambda a, b: abs(a - b), "radius": 1}
    assert lshx.dedup(rows, field="at", id="key", **options).tolist() == list("aba")


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([OWL], {"field": "text"}, "these have none"),
        ({"text": [OWL]}, {"delimiter": ";"}, "applies to files"),
        ({"text": [OWL]}, {"against_field": "text"}, "against="),
        ({"text": OWL}, {}, r"\[data\]"),
        ({"train": pa.table({"text": [OWL]})}, {}, "choose one"),
        ([pd.DataFrame({"text": [OWL]}), pd.DataFrame({"body": [OWL]})], {}, "table 1 differs"),
        ({"text": [OWL]}, {"id": pd.Series([7])}, "not its values"),
        (io.StringIO(OWL), {"field": "text"}, r"Path\(name\)"),
        ([{"q": OWL, "a": ELK}, {"q": ELK, "a": OWL}], {}, r"set\(d\)"),
        ([{"text": OWL}, OWL], {}, "row 1"),
        ([{"owl"}, {"text": OWL}], {}, "mixed"),
    ],
)
def test_what_is_no_table_is_refused(data, options, message):
    with pytest.raises(TypeError, match=message):
        lshx.dedup(data, **options)


@pytest.mark.parametrize(
    ("rows", "metric", "message"),
    [
        ([{"x": 5.5, "y": 1}, {"z": 2}, {"x": -3, "y": 9}], None, "keys alone"),
        ([{"owl": [0, 4], "elk": [1]}, {"wren": [2]}, {"owl": [1], "elk": [9]}], "jaccard", "keys"),
        ([["id", "text"], ["a", OWL], ["text", "id"]], None, "each list"),
        ([[0, 1, 0], [0, 0, 0], [1, 1, 0]], "jaccard", "array of bool"),
    ],
)
def test_doubtful_token_sets_are_noticed(rows, metric, message):
    with pytest.warns(RuntimeWarning, match=message):
        assert lshx.dedup(rows, metric=metric).tolist() == [0, 1, 0]


def test_blocks_agree_across_types_and_can_be_listed():
    ours = pd.DataFrame({"text": [OWL] * 2, "day": pd.to_datetime(DAYS[:2]), "n": [1, 1]})
    theirs = {"text": [OWL], "day": DAYS[1:2], "n": ["1"]}
    assert lshx.dedup(ours, against=theirs, field="text", block=["day", "n"]).tolist() == [0, ~0]
    assert lshx.dedup(ours.assign(day=0), field="text", block=["day", "n"]).tolist() == [0, 0]


RANKS = ["low", "high", None, "high"]
GRADES = pd.Categorical(RANKS, ["low", "high"], ordered=True)


@pytest.mark.parametrize(
    "frame",
    [
        {"n": ["9", "10", None, "10"]},
        {"n": ["28/01/2024", "01/02/2024", "", "01/02/2024"]},
        pd.DataFrame({"n": GRADES}),
        pa.table({"n": GRADES}),
        pl.DataFrame({"n": pl.Series(RANKS, dtype=pl.Enum(["low", "high"]))}),
    ],
)
def test_texts_rank_by_what_they_stand_for(frame):
    table = {"text": [OWL] * 4, "n": frame["n"], "then": ["1", "9", "1", "10"]}
    for keep, kept in [("max:n", 1), ("max:N", 1), ("min:n", 0), (("max", ["n", "then"]), 3)]:
        assert lshx.dedup(table, field="text", keep=keep).tolist() == [kept] * 4


def test_what_pandas_gives():
    ids = pd.array([2**60 + 1, None, 2**60 + 3, 5], "int64[pyarrow]")
    frame = pd.DataFrame({"key": ids, "text": [1984, OWL, 1984, OWL]})
    assert lshx.dedup(frame, field="text", id="key")[2] == 2**60 + 1
    for parts in (frame[::-1], [frame[:1], frame[1:]], frame.iterrows()):
        assert lshx.dedup(parts, field="text").tolist() == [0, 1, 0, 1]
    points = pd.DataFrame({"index": [1, 2, 3, 4.5], "y": [5, 5, 5, 5]})
    index = lshx.Index.build(points, "euclidean")
    assert index.range([points.iloc[1, ::-1]], radius=0)[1].tolist() == [1]


def test_options_as_pandas_spells_them(tmp_path):
    (tmp_path / "in.csv").write_text(f"text\n{OWL}\ntext\n", "utf-8-sig")
    assert lshx.dedup(tmp_path / "in.csv", header=None, encoding="utf-8-sig").tolist() == [0, 1, 0]


def test_rows_without_names_and_repeated_ids_are_noticed():
    with pytest.warns(RuntimeWarning, match="tuple"):
        lshx.pairs([("a", OWL), ("b", OWL)])
    with pytest.warns(RuntimeWarning, match="repeat"):
        lshx.pairs({"id": [1, 1], "text": [OWL, ELK]}, id="id")
