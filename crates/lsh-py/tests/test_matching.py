"""Blocks, the choice of the kept record and another collection; and marks as readers see them."""

import datetime
import decimal
import json
import uuid

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import lshx

DAY = datetime.date(2024, 2, 28)
NEXT = datetime.timedelta(days=1)


def apart(a, b):
    return abs(a - b)


def test_blocks_leave_the_pairs_whose_values_are_equal(texts, vectors):
    block = [None if row % 7 == 0 else row % 2 for row in range(60)]
    jobs = [
        ([None, *texts[1:]], {}),
        (vectors, {"metric": "euclidean", "radius": 20}),
        (list(range(60)), {"metric": apart, "radius": 4}),
    ]
    for data, options in jobs:
        for against, blocks in [(None, block), (data, (block, np.array(block, float)))]:
            every = zip(*lshx.pairs(data, recall=1, against=against, **options), strict=True)
            expected = [it for it in every if block[it[0]] == block[it[1]] is not None]
            found = lshx.pairs(data, recall=1, against=against, block=blocks, **options)
            assert len(expected) > 10
            assert list(zip(*found, strict=True)) == expected


@pytest.mark.parametrize(
    "column",
    [
        ["é", " ", "e\u0301 ", "a", ""],
        np.array([2.0, np.nan, 2.0, 1.0, np.nan]),
        np.array([DAY + NEXT, "NaT", DAY + NEXT, DAY, "NaT"], "datetime64[ns]"),
        pd.Series([2, None, 2, 1, None], dtype="Int64", index=[9, 8, 7, 6, 5]),
        pd.Series(pd.to_datetime([DAY + NEXT, None, DAY + NEXT, DAY, None])),
        pl.Series([True, None, True, False, None]),
        pa.chunked_array([["b", None], ["b", "a", None]]).dictionary_encode(),
        pd.DataFrame({"x": [1, 1, 1, 1, 1], "y": ["b", None, "b", "a", None]}),
    ],
)
def test_any_column_serves_as_block_or_order(column):
    same = ["the same text"] * 5
    assert lshx.dedup(same, block=column).tolist() == [0, 1, 0, 3, 4]
    assert lshx.dedup(same, keep=("max", column)).tolist() == [0] * 5
    assert lshx.dedup(same, keep=("min", column)).tolist() == [3] * 5


def test_the_best_record_claims_its_neighbours_first():
    points, quality = [0, 1, 2, 3], [1, 9, 5, 2]
    distances = np.abs(np.subtract.outer(points, points))
    for data, metric in [(np.c_[points], "euclidean"), (points, apart), (distances, "precomputed")]:
        options = {"metric": metric, "radius": 1, "keep": ("max", quality)}
        assert lshx.dedup(data, **options).tolist() == [1, 1, 1, 3]
        assert lshx.dedup(data, transitive=True, **options).tolist() == [1, 1, 1, 1]
    words = [None, "héron", "herons", "hero"]
    assert lshx.dedup(words, metric="edit", radius=2, keep="longest").tolist() == [0, 2, 2, 2]


def test_against_drops_what_matches_and_compares_nothing_else():
    ours, theirs = ["owl", None, "owl", "elk", "elk"], [None, "wren", "Elk"]
    assert lshx.dedup(ours, against=theirs).tolist() == [0, 1, 2, ~2, ~2]
    kept = lshx.dedup(ours, against=theirs, block=([0, 0, 0, 0, 1], [0, 0, 1]))
    assert kept.tolist() == [0, 1, 2, 3, ~2]
    assert lshx.dedup([5, 5, 9], against=[1, 8], metric=apart, radius=1).tolist() == [0, 1, ~1]


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"block": [1]}, ValueError, "1 values for 2 records"),
        ({"block": "town"}, TypeError, "not a str"),
        ({"block": [1, 2], "against": ["a"]}, TypeError, "two columns"),
        ({"keep": "max:year"}, ValueError, "keep must be"),
        ({"keep": np.arange(2)}, ValueError, "keep must be"),
        ({"keep": "first", "against": ["a"]}, ValueError, "no clusters"),
        ({"keep": "longest", "metric": apart, "radius": 1}, ValueError, "give the lengths"),
    ],
)
def test_what_does_not_fit_is_refused(options, error, cause):
    with pytest.raises(error, match=cause):
        lshx.dedup(["a", "b"], **options)


TIMES = [datetime.datetime(2024, 1, 1, 0, 0, second) for second in (9, 10, 2)]


@pytest.mark.parametrize(
    "ids",
    [
        pa.array(["", None, "c"], pa.large_string()),
        pa.array([2**64 - 1, 1, 2], pa.uint64()),
        pa.array([0.1, None, -3.0], pa.float32()),
        pa.array(TIMES, pa.timestamp("ms", "Asia/Tokyo")),
        pa.array([uuid.UUID(int=2**127 + n).bytes for n in range(3)], pa.uuid()),
    ],
)
def test_a_parquet_mark_has_the_type_of_the_id_and_changes_nothing_else(ids, lsh, tmp_path):
    source, marked = tmp_path / "in.parquet", tmp_path / "out.parquet"
    columns = {
        "meta": pa.StructArray.from_arrays([ids], ["key"]),
        "text": pa.array(["owl", "elk", "Owl"]).dictionary_encode(),
        "age": pa.array([1, 2, 3], pa.duration("s")),
    }
    spark = "org.apache.spark.sql.parquet.row.metadata"
    nested = {"name": "meta", "type": {"fields": [{"name": "key", "type": "its own"}]}}
    table = pa.table(columns, metadata={"by": "us", spark: json.dumps({"fields": [nested]})})
    pq.write_table(table, source, row_group_size=2)
    lsh("dedup", source, "--id", "meta.key", "--mark", "same", "-o", marked)
    expected = pq.read_table(source).append_column("same", ids.take([0, 1, 0]))
    assert pq.read_table(marked).schema == expected.schema
    assert pq.read_table(marked).to_pydict() == expected.to_pydict()
    assert pq.read_schema(marked).metadata[b"by"] == b"us"
    assert pl.read_parquet(marked).columns == [*columns, "same"]
    added = json.loads(pq.read_metadata(marked).metadata[spark.encode()])["fields"][1]
    assert (added["name"], added["type"]) == ("same", "its own")


def test_parquet_marks_without_an_id_are_numbers_and_against_are_text(lsh, tmp_path):
    source, marked, other = (tmp_path / name for name in ("in.parquet", "out.parquet", "q.txt"))
    pl.DataFrame({"text": ["owl", "elk", "Owl"]}).write_parquet(source)
    other.write_text("elk\n")
    for options, marks in [((), [0, 1, 0]), (("--against", other), ["0", "other:0", "2"])]:
        lsh("dedup", source, "--mark", "same", "-o", marked, *options)
        assert pl.read_parquet(marked)["same"].to_list() == marks
        assert pq.read_table(marked)["same"].to_pylist() == marks


@pytest.mark.parametrize(
    ("values", "written"),
    [
        (pa.array([False, True, None]), "True"),
        (pa.array([9.0, 10.0, float("nan")]), "10"),
        (pa.array([decimal.Decimal("-10.25"), decimal.Decimal("-9.50"), None]), "-9.5"),
        (pa.array([datetime.date(1969, 12, 31), DAY, None]), "2024-02-28"),
        (pa.array([*TIMES[:2], None], pa.timestamp("ns")), "2024-01-01 00:00:10"),
        (pa.array([b"\xfe", b"\xff", None]), "ff"),
    ],
)
@pytest.mark.parametrize("int96", [False, True])
def test_parquet_types_rank_and_agree_with_a_table(values, written, int96, lsh, tmp_path):
    source, kept, other = (tmp_path / name for name in ("in.parquet", "out.parquet", "other.csv"))
    table = pa.table({"text": ["owl"] * 3, "value": values, "row": [0, 1, 2]})
    pq.write_table(table, source, use_deprecated_int96_timestamps=int96)
    for end, row in [("max", 1), ("min", 0)]:
        lsh("dedup", source, "--field", "text", "--keep", f"{end}:value", "-o", kept)
        assert pq.read_table(kept)["row"].to_pylist() == [row]
    other.write_text(f"text,value\nowl,{written}\nowl,\n")
    found = lsh("pairs", source, "--against", other, "--field", "text", "--block", "value")
    assert found == [["1", "0", "1"]]
