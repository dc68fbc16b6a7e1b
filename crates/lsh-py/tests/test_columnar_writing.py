"""What `lsh dedup` keeps of a Parquet or an Arrow file."""

import datetime
import json
import subprocess
from decimal import Decimal

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

TEXTS = ["the barn owl hunts at night", "The barn owl hunts at night", "an elk", "a wren"]
KEPT = [0, 2, 3]


@pytest.fixture
def dedup(lsh, tmp_path):
    def run(*arguments, to="out.parquet"):
        lsh("dedup", *arguments, "--field", "text", "-o", tmp_path / to)
        return tmp_path / to

    return run


def read_ipc(path):
    is_file = path.read_bytes().startswith(b"ARROW1")
    return (pa.ipc.open_file if is_file else pa.ipc.open_stream)(path.read_bytes()).read_all()


def kept(table):
    return [row for at, row in enumerate(table.to_pylist()) if at in KEPT]


def many_types():
    columns = {
        "text": pa.array(TEXTS, pa.string_view()),
        "map": pa.array(
            [[("a", [1])], None, [], [("b", None)]], pa.map_(pa.string(), pa.list_(pa.int8()))
        ),
        "nested": [[{"a": [[1.5, None]], "b": b"\xff"}], None, [None], []],
        "fixed": pa.array([[1, 2], [3, 4], [5, 6], [7, None]], pa.list_(pa.uint16(), 2)),
        "price": pa.array([Decimal("1.50"), None, Decimal(-7), Decimal(0)], pa.decimal128(25, 2)),
        "at": pa.array([1, 2, None, 4], pa.timestamp("us", "Asia/Tokyo")),
        "age": pa.array([1, 2, 3, 4], pa.duration("s")),
        "key": pa.array([bytes([n]) * 16 for n in range(4)], pa.uuid()),
        "size": pa.DictionaryArray.from_arrays([2, 0, 1, None], ["S", "M", "L"], ordered=True),
        "nothing": pa.nulls(4),
    }
    return pa.table(columns, metadata={"by": "us"})


def test_types_and_metadata_go_between_the_formats(dedup, tmp_path):
    table, source = many_types(), tmp_path / "in.parquet"
    pq.write_table(table, source, row_group_size=2)
    same = dedup(source)
    assert pq.ParquetFile(same).schema.equals(pq.ParquetFile(source).schema)
    assert pq.read_metadata(same).metadata == pq.read_metadata(source).metadata
    arrow = dedup(source, to="out.arrow")
    outputs = [pq.read_table(same), read_ipc(arrow), pq.read_table(dedup(arrow, to="back.parquet"))]
    for output in [*outputs, read_ipc(dedup(arrow, to="out.arrows"))]:
        assert output.to_pylist() == kept(table)
        assert output.schema.metadata == {b"by": b"us"}
        assert output.schema.types == pq.read_table(source).schema.types
    assert pl.read_ipc(arrow, columns=["size"])["size"].to_list() == ["L", "M", None]


def test_an_arrow_file_keeps_its_layout_and_nothing_of_a_dropped_record(dedup, tmp_path):
    runs = pa.RunEndEncodedArray.from_arrays([3, 4], ["a", None])
    table, source = many_types().append_column("runs", runs), tmp_path / "in.arrow"
    table = table.append_column("padding", [["." * 5000] * 4])
    for new in (pa.ipc.new_file, pa.ipc.new_stream):
        for compression in (None, "zstd"):
            with new(
                source, table.schema, options=pa.ipc.IpcWriteOptions(compression=compression)
            ) as out:
                out.write_table(table)
            written = (output := dedup(source, to="out.arrow")).read_bytes()
            assert written[:4] == source.read_bytes()[:4]
            assert b"The barn" not in written and (len(written) < 15_000) == bool(compression)
            assert read_ipc(output).schema == table.schema
            assert read_ipc(output).to_pylist() == kept(table)


def test_encodings_sorting_filters_and_field_ids_stay(dedup, tmp_path):
    source, numbered = tmp_path / "in.parquet", {"PARQUET:field_id": "7"}
    fields = [
        ("text", pa.string()),
        pa.field("n", pa.int64(), False, numbered),
        ("x", pa.float32()),
    ]
    pq.write_table(
        pa.table(
            [TEXTS, [4, 3, 2, 1], [0.5] * 4, ["a"] * 4], pa.schema([*fields, ("tag", pa.string())])
        ),
        source,
        compression={"text": "zstd", "n": "brotli", "x": "gzip", "tag": "lz4"},
        use_dictionary=["tag"],
        column_encoding={
            "text": "DELTA_BYTE_ARRAY",
            "n": "DELTA_BINARY_PACKED",
            "x": "BYTE_STREAM_SPLIT",
        },
        sorting_columns=[pq.SortingColumn(1, descending=True)],
        bloom_filter_options={"text": True},
    )

    def stored(path):
        group = pq.read_metadata(path).row_group(0)
        chunks = [group.column(at) for at in range(4)]
        ways = [
            (it.compression, {*it.encodings} - {"RLE"}, bool(it.bloom_filter_offset))
            for it in chunks
        ]
        return ways, group.sorting_columns, pq.read_schema(path).field("n").metadata

    assert stored(dedup(source, "--mark", "same")) == stored(dedup(source)) == stored(source)


def test_a_frame_keeps_its_index_and_its_categories(dedup, tmp_path):
    size = pd.Categorical(["L", "S", "M", None], ["XS", "S", "M", "L"], ordered=True)
    frame, source = pd.DataFrame({"text": TEXTS, "size": size}), tmp_path / "in.parquet"
    for index in (pd.RangeIndex(4, name="row"), pd.RangeIndex(9, 1, -2), pd.Index([*"wxyz"])):
        frame.set_axis(index).to_parquet(source, row_group_size=3)
        expected = frame.set_axis(index).iloc[KEPT]
        pd.testing.assert_frame_equal(pd.read_parquet(dedup(source)), expected)
        pd.testing.assert_frame_equal(
            read_ipc(dedup(source, to="out.feather")).to_pandas(), expected
        )
    frame.to_parquet(source)
    assert pq.read_schema(dedup(source)).names == ["text", "size"]


def test_shards_that_were_typed_one_by_one_unify(dedup, capfd, tmp_path):
    first = {"text": TEXTS[:2], "n": pa.array([1, 2], pa.int8()), "x": [1, 2], "tags": [[], []]}
    first |= {"note": pa.nulls(2, pa.float64()), "meta": [{"a": 1}] * 2}
    first |= {"size": pa.array(["S", "M"]).dictionary_encode()}
    second = {"x": [0.5, None], "n": [2**40, 4], "text": pa.array(TEXTS[2:], pa.large_string())}
    second |= {
        "tags": [["a"], None],
        "note": ["b", None],
        "meta": [{"b": "c"}] * 2,
        "new": [True, False],
    }
    second |= {"size": pa.array(["L", "S"]).dictionary_encode()}
    paths = [tmp_path / "0.parquet", tmp_path / "1.parquet"]
    for columns, path in zip([first, second], paths, strict=True):
        pq.write_table(pa.table(columns), path)
    for output in (pq.read_table(dedup(*paths)), read_ipc(dedup(*paths, to="out.feather"))):
        assert output.to_pydict() == {
            "text": [TEXTS[at] for at in KEPT],
            "n": [1, 2**40, 4],
            "x": [1.0, 0.5, None],
            "tags": [[], ["a"], None],
            "note": [None, "b", None],
            "meta": [{"a": 1, "b": None}, *[{"a": None, "b": "c"}] * 2],
            "size": ["S", "L", "S"],
            "new": [None, True, False],
        }
    for x, cause in [(["a", "b"], '"x" holds'), ([2**60 + 1, 1], "does not fit")]:
        pq.write_table(pa.table(first | {"x": x}), paths[0])
        with pytest.raises(subprocess.CalledProcessError):
            dedup(*paths)
        assert cause in capfd.readouterr().err


def test_hugging_face_features_get_the_mark(dedup, tmp_path):
    features = {"text": {"dtype": "string", "_type": "Value"}}
    features["label"] = {"names": ["no", "yes"], "_type": "ClassLabel"}
    metadata = {"huggingface": json.dumps({"info": {"features": features}})}
    table, source = (
        pa.table({"text": TEXTS, "label": [0, 1, 1, 0]}, metadata=metadata),
        tmp_path / "in.arrow",
    )
    with pa.ipc.new_stream(source, table.schema) as out:
        out.write_table(table)
    marked = read_ipc(dedup(source, "--mark", "same", to="out.arrow"))
    assert marked["same"].to_pylist() == [0, 0, 2, 3]
    features["same"] = {"dtype": "int64", "_type": "Value"}
    assert json.loads(marked.schema.metadata[b"huggingface"]) == {"info": {"features": features}}


def test_the_types_of_duckdb_and_polars_stay(dedup, tmp_path):
    source, database = tmp_path / "in.parquet", duckdb.connect()
    query = """select text, to_months(n) + to_days(2) + to_seconds(3) as span,
        md5(text)::uuid as key, (n * 1.25)::decimal(20, 2) as price,
        json_object('n', n) as doc, map([n], [text]) as map,
        '01:02:03+00'::timetz as clock, n::utinyint as small
        from (select unnest(?) as text, unnest([1, 2, 3, 4]) as n)"""
    database.sql(query, params=[TEXTS]).write_parquet(str(source))

    def rows(path):
        everything = database.read_parquet(str(path))
        return everything.types, everything.select("columns(*)::varchar").fetchall()

    types, values = rows(source)
    assert rows(dedup(source)) == (types, [values[at] for at in KEPT])
    assert read_ipc(dedup(source, to="out.arrow"))["span"][1].as_py() == (3, 2, 3 * 10**9)
    size = pl.Series(["L", "S", "M", "L"], dtype=pl.Enum(["S", "M", "L"]))
    frame = pl.DataFrame(
        {"text": TEXTS, "size": size, "tag": pl.Series(TEXTS, dtype=pl.Categorical)}
    )
    frame.write_parquet(source)
    assert pl.read_parquet(dedup(source, "--mark", "same")).drop("same").equals(frame)
    for output in (pl.read_parquet(dedup(source)), pl.read_ipc(dedup(source, to="out.arrow"))):
        assert output.schema == frame.schema and output.equals(frame[KEPT])


@pytest.mark.filterwarnings("ignore:PySpark does not yet", "ignore::ResourceWarning")
def test_spark_reads_back_its_legacy_layout_with_a_mark(spark, dedup, lsh, tmp_path):
    values = ", ".join(f"({at}, '{text}')" for at, text in enumerate(TEXTS))
    frame = spark.sql(
        f"""select /*+ coalesce(1) */ text, make_timestamp(9999, 12, 31, n, 0, 0, 'UTC') at,
        array(n div 2, 1.5f) v, map(text, n) m, cast(n as decimal(5, 1)) d
        from values {values} t(n, text)"""
    )
    spark.conf.set("spark.sql.parquet.writeLegacyFormat", True)
    frame.write.parquet(str(source := tmp_path / "in"))
    spark.conf.unset("spark.sql.parquet.writeLegacyFormat")
    found = lsh(
        "pairs", source, "--field", "v", "--id", "at", "--metric", "euclidean", "--radius", 0
    )
    assert found[0] == ["9999-12-31 00:00:00+00:00", "9999-12-31 01:00:00+00:00", "0"]
    marked = dedup(source, "--id", "at", "--mark", "same")
    assert pq.ParquetFile(marked).schema.column(1).physical_type == "INT96"
    columns = ["text", "v[0]", "m[text]", "d", "unix_seconds(at) - unix_seconds(same)"]
    back = spark.read.parquet(str(marked)).selectExpr(*columns).collect()
    assert back == [(text, n // 2, n, n, 3600 * (n == 1)) for n, text in enumerate(TEXTS)]
    last = read_ipc(dedup(source, to="out.arrow"))["at"][2].as_py()
    assert last == datetime.datetime(9999, 12, 31, 3, tzinfo=datetime.UTC)
