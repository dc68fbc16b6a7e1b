"""Parquet and Arrow files as pyarrow, Polars and DuckDB write them, read by the command."""

import datetime
import json
import subprocess
import uuid
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

TEXTS = ["the barn owl hunts at night", "an elk", None, "the barn owl hunts at night"]
TWINS = [["0", "3", "1"]]
POINTS = [[1, 2, 3, 4], [9, 0, 0, 9], [0, 0, 7, 0], [1, 2, 3, 6]]
NEAR = ("--metric", "euclidean", "--radius", 3)


def write_ipc(path, table, new=pa.ipc.new_file, **options):
    with new(path, table.schema, options=pa.ipc.IpcWriteOptions(**options)) as writer:
        writer.write_table(table, max_chunksize=3)
    return path


@pytest.fixture
def both(lsh, tmp_path):
    """The pairs of a table, which must be the same from Parquet and from Arrow."""

    def run(columns, *options):
        table = pa.table(columns)
        pq.write_table(table, tmp_path / "in.parquet", row_group_size=3)
        found = lsh("pairs", write_ipc(tmp_path / "in.arrow", table), *options)
        assert lsh("pairs", tmp_path / "in.parquet", *options) == found
        return found

    return run


@pytest.fixture
def refusal(lsh, capfd):
    def run(*arguments):
        with pytest.raises(subprocess.CalledProcessError) as failure:
            lsh(*arguments)
        assert failure.value.returncode == 1
        return capfd.readouterr().err

    return run


def test_strings_of_every_kind_and_place(both, lsh, tmp_path):
    kinds = [
        pa.large_string(),
        pa.string_view(),
        pa.binary(),
        pa.dictionary(pa.int8(), pa.string()),
    ]
    for kind in kinds:
        assert both({"text": pa.array(TEXTS, kind), "n": range(4)}) == TWINS
    nested = [{"inner": {"body": text, "image": b"\xff"}} if text else None for text in TEXTS]
    assert both({"doc": nested}) == both({"doc": nested}, "--field", "doc.inner.body") == TWINS
    entries = [[("lang", "en"), ("body", text)] for text in TEXTS]
    meta = pa.array(entries, pa.map_(pa.string(), pa.string()))
    assert both({"meta": meta}, "--field", "meta.body", "--block", "meta.lang") == TWINS
    runs = pa.RunEndEncodedArray.from_arrays([1, 3, 4], ["an elk", "a barn owl", None])
    assert lsh("pairs", write_ipc(tmp_path / "runs", pa.table({"text": runs}))) == [["1", "2", "1"]]


def test_arrow_files_and_streams_of_every_version_and_compression(lsh, refusal, tmp_path):
    table, path = pa.table({"text": pa.array(TEXTS).dictionary_encode()}), tmp_path / "in.arrow"
    for new in (pa.ipc.new_file, pa.ipc.new_stream):
        for options in (
            {"compression": "lz4"},
            {"compression": "zstd"},
            {"use_legacy_format": True},
        ):
            assert lsh("pairs", write_ipc(path, table, new, **options)) == TWINS
    for write in (pl.DataFrame.write_ipc, pl.DataFrame.write_ipc_stream):
        write(pl.from_arrow(table), path, compression="zstd")
        assert lsh("pairs", path) == TWINS
    whole = write_ipc(path, table, pa.ipc.new_stream).read_bytes()
    for damaged, cause in [(whole[:-20], "claims more"), (whole * 2, "follows the end")]:
        path.write_bytes(damaged)
        assert cause in refusal("pairs", path)
    path.write_bytes(b"FEA1" + bytes(40) + b"FEA1")
    assert "version 1 of Feather" in refusal("pairs", path)


def test_vectors_of_every_kind(both):
    flat = np.array(POINTS, np.float32)
    kinds = [pa.list_(pa.float32(), 4), pa.large_list(pa.float64()), pa.list_view(pa.int8())]
    columns = [pa.array(POINTS, kind) for kind in kinds] + [
        pa.FixedSizeListArray.from_arrays(flat.astype(np.float16).ravel(), 4),
        pa.FixedShapeTensorArray.from_numpy_ndarray(flat.reshape(4, 2, 2)),
        pa.array(flat.reshape(4, 2, 2).tolist()),
        pa.array([[Decimal(value) for value in point] for point in POINTS]),
        pa.array(map(json.dumps, POINTS)),
        pa.array([dict(enumerate(it)) for it in POINTS], pa.map_(pa.int32(), pa.float32())),
        pa.array([{"indices": [3, 2, 1, 0], "values": point[::-1]} for point in POINTS]),
    ]
    for column in columns:
        assert both({"id": range(4), "v": column}, "--field", "v", *NEAR) == [["0", "3", "2"]]
    numbers = dict(zip("wxyz", flat.T, strict=True))
    numbers |= {"y": pa.array(map(Decimal, "3073")), "z": flat[:, 3].astype(np.uint16)}
    assert both(numbers, *NEAR) == [["0", "3", "2"]]


def test_malformed_vectors_are_named_or_skipped(lsh, refusal, tmp_path):
    path = tmp_path / "in.parquet"
    for bad, cause in [([1.0, None], "holds a null"), ([], "null or empty"), ([1.0], "2")]:
        pq.write_table(pa.table({"v": [[1.0, 2.0], bad, [1.0, 2.0]]}), path)
        assert "row 1" in (message := refusal("pairs", path, *NEAR)) and cause in message
    pq.write_table(pa.table({"v": [None] * 9000 + [[1.0, 2.0]] * 2}), path, row_group_size=300)
    assert "row 0" in refusal("pairs", path, *NEAR)
    assert lsh("pairs", path, "--skip-bad", *NEAR) == [["9000", "9001", "0"]]


def test_codes_of_every_kind(both):
    hashes = np.array([2**63 + 5, 0xFFFF_0000, 2**63 + 4], np.uint64)
    packed = hashes.view(np.uint8).reshape(3, 8)
    columns = [
        pa.array(hashes),
        pa.array(hashes.view(np.int64)),
        pa.array(map(bytes, packed), pa.binary(8)),
        pa.array(map(bytes, packed)),
        pa.array(packed.tolist()),
        pa.array(list(packed.view(np.int8))),
        pa.array([[value, value >> 8] for value in hashes.view(np.int64).tolist()]),
        pa.array(np.unpackbits(packed, axis=1).astype(bool).tolist()),
    ]
    for column in columns:
        assert both({"code": column}, "--metric", "hamming", "--radius", 3) == [["0", "2", "1"]]


def test_sets_and_conversations_agree_with_json(both, lsh, tmp_path):
    def chat(text):
        return [{"role": "user", "content": text}, {"role": "assistant", "content": "quite so"}]

    def parts(text):
        return [{"role": "user", "content": [{"type": "text", "text": text}]}]

    columns = [
        [["a", "b", "c"], [], None, ["c", "b", "a", "d"]],
        [[-1, 7, 8], [2], [3], [8, 7, -1, 4]],
        [[True, True, False], [False, False, True], [False] * 3, [True] * 3],
        *([form(f"{text} {row}") for row, text in enumerate(TEXTS)] for form in (chat, parts)),
    ]
    for column in columns:
        path, options = tmp_path / "in.jsonl", ("--metric", "jaccard", "--threshold", 0.6)
        path.write_text("".join(json.dumps({"x": value}) + "\n" for value in column))
        found = both({"x": column}, *options)
        assert found == lsh("pairs", path, *options)
        assert [pair[:2] for pair in found] == [["0", "3"]]


NOON = datetime.datetime(2024, 2, 29, 12, 0, 0, 5000)
IDS = [
    (pa.scalar(NOON.date()), "2024-02-29"),
    (pa.scalar(NOON.date(), pa.date64()), "2024-02-29"),
    (pa.scalar(NOON.time()), "12:00:00.005"),
    (pa.scalar(datetime.datetime(9999, 12, 31, 1)), "9999-12-31 01:00:00"),
    (pa.scalar(86_400, pa.timestamp("s", "Asia/Tokyo")), "1970-01-02 00:00:00+00:00"),
    (pa.scalar(90, pa.duration("s")), "90"),
    (pa.scalar(Decimal("-0.50"), pa.decimal256(50, 2)), "-0.50"),
    (pa.scalar(uuid.UUID(int=255).bytes, pa.uuid()), "00000000-0000-0000-0000-0000000000ff"),
    (pa.scalar(b"\xff\x00"), "ff00"),
    (pa.scalar(np.float16(0.5)), "0.5"),
    (pa.scalar(True), "true"),
]


@pytest.mark.parametrize(("value", "spelt"), IDS)
def test_any_scalar_is_an_id_and_a_mark(value, spelt, both, lsh, tmp_path):
    columns = {"key": pa.repeat(value, 2), "text": ["owl", "owl"]}
    assert both(columns, "--field", "text", "--id", "key") == [[spelt, spelt, "1"]]
    for name, read in [("in.parquet", pq.read_table), ("in.arrow", read_ipc)]:
        path = tmp_path / name
        lsh("dedup", path, "--field", "text", "--id", "key", "--mark", "same", "-o", path)
        assert read(path)["same"] == read(path)["key"]


def read_ipc(path):
    return pa.ipc.open_file(path).read_all()


def test_the_index_of_a_frame_names_records_and_is_no_coordinate(lsh, tmp_path):
    path = tmp_path / "in.parquet"
    for index in (pd.RangeIndex(10, 30, 5, name="at"), pd.Index([10, 99, 7, 25], name="at")):
        pd.DataFrame(POINTS, index, list("wxyz")).to_parquet(path)
        assert lsh("pairs", path, *NEAR) == [["0", "3", "2"]]
        assert lsh("pairs", path, "--id", "at", *NEAR) == [["10", "25", "2"]]


def test_every_encoding_page_version_and_codec(lsh, tmp_path):
    rows, path = range(300), tmp_path / "in.parquet"
    texts = [None if 40 < row < 90 else f"{row % 299 * 7919:x} " * 3 for row in rows]
    table = pa.table({"text": texts, "key": rows, "v": [[row % 299 * 9.0, 1] for row in rows]})
    ways = [
        ("gzip", "DELTA_BYTE_ARRAY", "2.0"),
        ("brotli", "DELTA_LENGTH_BYTE_ARRAY", "1.0"),
        ("lz4", "PLAIN", "2.0"),
        ("zstd", "DELTA_BYTE_ARRAY", "1.0"),
        ("snappy", "DELTA_LENGTH_BYTE_ARRAY", "2.0"),
    ]
    for codec, strings, version in ways:
        encodings = {"text": strings, "key": "DELTA_BINARY_PACKED", "v": "BYTE_STREAM_SPLIT"}
        pages = {"data_page_size": 1, "write_batch_size": 20, "write_page_checksum": True}
        options = {"column_encoding": encodings, "use_dictionary": False, **pages}
        pq.write_table(table, path, compression=codec, data_page_version=version, **options)
        assert lsh("pairs", path, "--field", "text", "--id", "key") == [["0", "299", "1"]]
        assert lsh("pairs", path, *NEAR) == [["0", "299", "0"]]


def test_polars_and_duckdb(lsh, tmp_path):
    frame, path = pl.DataFrame({"text": TEXTS, "v": POINTS, "n": range(4)}), tmp_path / "in.parquet"
    frame = frame.cast({"text": pl.Categorical, "v": pl.Array(pl.Float32, 4)})

    def by_duckdb(version):
        query = "select text::varchar as text, v, n::utinyint as n from frame"
        database = duckdb.connect()
        database.register("frame", frame)
        database.sql(f"copy ({query}) to '{path}' (parquet_version {version})")

    for write in (
        lambda: frame.write_parquet(path),
        lambda: by_duckdb("v1"),
        lambda: by_duckdb("v2"),
    ):
        write()
        assert lsh("pairs", path, "--field", "text", "--id", "n") == TWINS
        assert lsh("pairs", path, *NEAR) == [["0", "3", "2"]]


def test_damage_and_text_that_is_not_utf8(lsh, refusal, tmp_path):
    path, plain = tmp_path / "in.parquet", {"compression": "none", "write_statistics": False}
    pq.write_table(pa.table({"text": TEXTS}), path, **plain)
    path.write_bytes(path.read_bytes().replace(b"an elk", b"an \xffk!"))
    assert "row 1: it is not UTF-8" in refusal("pairs", path)
    assert lsh("pairs", path, "--skip-bad") == TWINS
    pq.write_table(pa.table({"text": TEXTS}), path, write_page_checksum=True, **plain)
    path.write_bytes(path.read_bytes().replace(b"an elk", b"an elm"))
    assert "checksum" in refusal("pairs", path)
